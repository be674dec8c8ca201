"""Importing two libraries without the parts that an exchange never uses, which would take a fifth of its start."""

import os
import sys
from importlib import import_module


def preload_for_serving() -> None:
    """This is only for a process that makes no HTTPS request, since aiohttp will trust no certificate in it."""
    _load_aiohttp()
    preload_structlog()
    import_module("gateway.control.http")  # so that the garbage collector's freeze covers it


def _load_aiohttp() -> None:
    """As it is imported, aiohttp parses all the system's certificates twice, for its client."""
    certificates = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    try:
        import_module("aiohttp")
    finally:
        if certificates is None:
            del os.environ["SSL_CERT_FILE"]
        else:
            os.environ["SSL_CERT_FILE"] = certificates


def preload_structlog() -> None:
    """structlog imports rich if it can, for coloured tracebacks. Ours are plain."""
    if "rich" in sys.modules:
        return
    sys.modules["rich"] = None  # type: ignore[assignment]  # which makes an import of it fail
    try:
        import_module("structlog")
    finally:
        del sys.modules["rich"]
