"""Loading a certificate and its key, for either end of a TLS connection."""

import ssl
from pathlib import Path

from gateway.errors import UserError


def load_certificate(context: ssl.SSLContext, setting: str, certificate: str | Path, key: str | Path | None) -> None:
    try:
        context.load_cert_chain(certificate, key, password=lambda: b"")
    except OSError as error:
        malformed = isinstance(error, ssl.SSLError)
        cause = "they must be a PEM certificate and its unencrypted key" if malformed else error.strerror
        raise UserError(f"cannot load {setting} {certificate} and its key: {cause}") from None
