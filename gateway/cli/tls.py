"""The flags with which a command logs on to a FIX port that has TLS, and the cure for each way in which that fails."""

import re
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

from gateway.cli.arguments import Switch
from gateway.errors import UserError
from gateway.settings.certificates import load_certificate

if TYPE_CHECKING:
    from bzxsim import AsyncExchange, FixClient

# OpenSSL's codes for a certificate that fails verification.
_OUT_OF_DATE, _WRONG_NAME = (9, 10), (62, 64)


@Parameter(name="*", group="TLS")
@dataclass(kw_only=True, frozen=True)
class TlsFlags:
    """How to reach a FIX port that has TLS.

    Attributes:
        tls: Use TLS, and verify the exchange's certificate. Each of the other TLS flags implies this one.
        tls_ca: Trust only the certificates in this PEM file, such as the exchange's own if it is self-signed.
        tls_name: The host name that the certificate must be for. The default is the FIX port's IP address.
        tls_no_verify: Accept any certificate.
        tls_cert: Present the client certificate in this PEM file, to an exchange that has tls.client_ca.
        tls_key: The unencrypted key of that certificate, unless its file holds it.
    """

    tls: Switch = False
    tls_ca: Path | None = None
    tls_name: str | None = None
    tls_no_verify: Switch = False
    tls_cert: Path | None = None
    tls_key: Path | None = None

    def context(self) -> ssl.SSLContext | None:
        if self == NO_TLS:
            return None
        if self.tls_no_verify and (self.tls_ca or self.tls_name):
            raise UserError("--tls-no-verify checks nothing, so it cannot go with --tls-ca or --tls-name")
        if self.tls_key and not self.tls_cert:
            raise UserError("--tls-key needs --tls-cert")
        name = self.tls_name
        if name is not None and not re.fullmatch(r"[\w:-]{1,63}(\.[\w-]{1,63})*", name, re.ASCII):
            raise UserError(f"--tls-name: {name!r} is not a host name")

        class Context(ssl.SSLContext):
            """asyncio asks for the host that it connected to, which for us is always an IP address."""

            def wrap_bio(self, *arguments: Any, **options: Any) -> ssl.SSLObject:
                options["server_hostname"] = name or options["server_hostname"]
                return super().wrap_bio(*arguments, **options)

        context = Context(ssl.PROTOCOL_TLS_CLIENT)
        if self.tls_no_verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        elif self.tls_ca is None:
            context.load_default_certs()
        else:
            try:
                context.load_verify_locations(self.tls_ca)
            except ssl.SSLError:
                raise UserError(f"--tls-ca: {self.tls_ca} holds no certificate in PEM format") from None
            except OSError as error:
                raise UserError(f"--tls-ca: cannot read {self.tls_ca}: {error.strerror}") from None
        if self.tls_cert is not None:
            load_certificate(context, "--tls-cert", self.tls_cert, self.tls_key)
        return context


NO_TLS = TlsFlags()


async def log_on(
    exchange: "AsyncExchange", name: str, password: str | None, context: ssl.SSLContext | None
) -> "FixClient":
    """Log on to the FIX port. A failure that is about TLS names the flag that cures it."""
    port = f"the FIX port at {exchange.addresses['fix']}"
    earlier = (await exchange.sessions()).refused if context else []
    try:
        return await exchange.fix(name, password=password, tls=context)
    except ssl.SSLCertVerificationError as error:
        cure = "to trust it, name its file or its issuer's with --tls-ca FILE"
        if error.verify_code in _WRONG_NAME:
            cure = "give the host name that it is for with --tls-name NAME"
        elif error.verify_code in _OUT_OF_DATE:
            cure = "give the exchange a new one, or use --tls-no-verify"
        raise UserError(f"the certificate of {port} is refused: {error.verify_message.rstrip('.')}; {cure}") from None
    except (ConnectionError, TimeoutError, ssl.SSLError) as error:
        # A port only hangs up on a client of the wrong kind, but the exchange notes why.
        refused = (await exchange.sessions()).refused
        reasons = [each.reason for each in refused if each.protocol == "fix" and each not in earlier]
        if why := next((reason for reason in reasons if "client certificate" in reason), None):
            raise UserError(f"{port} hung up: {why}; give one with --tls-cert FILE and --tls-key FILE") from None
        has_tls = any(reason.startswith("the port needs TLS") for reason in reasons)
        if context is None and has_tls:
            raise UserError(f"{port} takes only TLS; add --tls, or --tls-ca FILE if it is self-signed") from None
        if context is not None and not has_tls and not str(error).startswith("no Logon"):
            raise UserError(f"{port} does not answer TLS; leave out --tls and the other TLS flags") from None
        raise
