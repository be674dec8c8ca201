"""Who may use the API. A web page that the user happens to have open must not."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web

from gateway.control.routing import LIVE_PATH
from gateway.settings.model import Settings

_LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})


class Forbidden(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def _split(netloc: str) -> tuple[str, int | None]:
    try:
        url = urlsplit(f"//{netloc}")
        return ("", None) if url.netloc != netloc or url.username is not None else (url.hostname or "", url.port)
    except ValueError:
        return "", None


class AccessGuard:
    def __init__(self, settings: Settings) -> None:
        self._token = settings.http.token
        listed = {_split(host)[0] or host for host in settings.http.allowed_hosts}
        self._hosts = (_LOOPBACK_NAMES | listed | {settings.host}) - {"0.0.0.0", "::", ""}

    def check(self, request: web.Request) -> None:
        host, port = _split(request.headers.get("Host", ""))
        if host not in self._hosts:
            raise Forbidden(403, f"the Host {host[:80]!r} is not allowed; add it to http.allowed_hosts")
        if (origin := request.headers.get("Origin")) is not None:
            origin_host, origin_port = _split(origin.partition("://")[2])
            if origin_host not in self._hosts or origin_port != port:
                raise Forbidden(403, f"the Origin {origin[:80]!r} is not this exchange's own")
        if self._token is not None and request.path.startswith(("/api", "/metrics")):
            # A browser cannot put a header on a WebSocket.
            in_query = request.query.get("token", "") if request.path == LIVE_PATH else ""
            offered = request.headers.get("Authorization", "").removeprefix("Bearer ") or in_query
            if not hmac.compare_digest(offered.encode("utf-8", "replace"), self._token.encode()):
                raise Forbidden(401, "this exchange needs its token: send Authorization: Bearer TOKEN")
