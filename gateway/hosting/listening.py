"""Accepting connections on every TCP port, within the file descriptors that the process may have."""

import asyncio
import contextlib
import errno
import socket
import ssl
import sys
from collections.abc import Callable, Coroutine
from typing import Any

import structlog

from feeds.lingering_transport import LingeringTransport
from gateway.errors import UserError
from gateway.settings.model import Limits

log = structlog.get_logger()

_WANTED_DESCRIPTORS = 10_240
_FEWEST_DESCRIPTORS = 32
_SPARE_DESCRIPTORS = 40  # half for files, and half for the API, so that a user can still ask what is wrong
_RETRY_S = 0.5
_STOPPING_PATIENCE_S = 2.0


def descriptor_limit() -> int:
    """The process's limit of file descriptors, after raising it as far as we want and may."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _WANTED_DESCRIPTORS:
        with contextlib.suppress(ValueError, OSError):
            wanted = min(_WANTED_DESCRIPTORS, hard) if hard > 0 else _WANTED_DESCRIPTORS
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    return soft if soft > 0 else sys.maxsize


def _why_no_tls(error: OSError) -> str:
    needed = "the port needs a client certificate from the authority in tls.client_ca"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"{needed}, and this one is refused: {error.verify_message}"
    if "PEER_DID_NOT_RETURN_A_CERTIFICATE" in str(error):
        return f"{needed}, and the client sent none"
    return f"the port needs TLS, and the handshake failed: {str(error) or 'it was cut'}"


class TcpListeners:
    """Every listening socket and its connections. `refused` takes a port, a name, a peer and a reason."""

    def __init__(self, limits: Limits, refused: Callable[[str, str, str, str], None]) -> None:
        self._limits, self._refused = limits, refused
        self.descriptors = descriptor_limit()
        if self.descriptors < _FEWEST_DESCRIPTORS:
            raise UserError(f"{self.descriptors} file descriptors are too few; raise ulimit -n")
        # Idle browsers and scripts must leave descriptors for the other ports.
        self.for_the_api = min(limits.connections, self.descriptors // 4)
        self._connections: dict[LingeringTransport, None] = {}  # oldest first
        self._tasks: set[asyncio.Task[None]] = set()
        self._sockets: list[socket.socket] = []

    def listen(
        self, key: str, sock: socket.socket, protocol: Callable[[], asyncio.Protocol], tls: ssl.SSLContext | None = None
    ) -> None:
        sock.setblocking(False)
        self._sockets.append(sock)
        self._spawn(self._accept(key, sock, protocol, tls))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _accept(
        self, key: str, listener: socket.socket, protocol: Callable[[], asyncio.Protocol], tls: ssl.SSLContext | None
    ) -> None:
        while True:
            try:
                sock, address = await asyncio.get_running_loop().sock_accept(listener)
            except OSError as error:
                if error.errno != errno.ECONNABORTED:
                    log.warning("cannot accept a connection", port=key, cause=error.strerror)
                    self._shed(keep=0)
                    await asyncio.sleep(_RETRY_S)
                continue
            peer = f"{address[0]}:{address[1]}"
            if self._has_room(key, sock):
                self._spawn(self._connect(key, sock, peer, protocol, tls))
            else:
                sock.close()
                text = f"the process is near its limit of {self.descriptors} file descriptors; raise it with ulimit -n"
                self._refused(key, "", peer, text)
            await asyncio.sleep(0)

    def _has_room(self, key: str, sock: socket.socket) -> bool:
        """Whether descriptors remain. A new one has the lowest free number, which says how many are in use."""
        spare = min(_SPARE_DESCRIPTORS, self.descriptors // 6)
        if sock.fileno() >= self.descriptors - (spare // 2 if key == "http" else spare):
            return self._shed(keep=0)
        self._shed(keep=self._limits.connections)
        return True

    def _shed(self, keep: int) -> bool:
        """Cut the oldest closed connections that have delivered everything, and return whether there were any."""
        if len(self._connections) <= keep:
            return False
        closed = [connection for connection in self._connections if connection.closed and not connection.slow]
        spare = [connection for connection in closed[: max(0, len(closed) - keep)] if not connection.undelivered()]
        for connection in spare:
            del self._connections[connection]
            connection.abort()
        return bool(spare)

    async def _connect(
        self,
        key: str,
        sock: socket.socket,
        peer: str,
        protocol: Callable[[], asyncio.Protocol],
        tls: ssl.SSLContext | None,
    ) -> None:
        try:
            # Plain asyncio leaves this off for an accepted socket, and a report then waits for a delayed ACK.
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: LingeringTransport(key, protocol(), self._limits.closing_seconds, self._connections),
                sock,
                ssl=tls,
                ssl_handshake_timeout=self._limits.logon_seconds if tls else None,
            )
        except OSError as error:
            sock.close()
            if tls is not None:
                self._refused(key, "", peer, _why_no_tls(error))

    async def stop_accepting(self) -> None:
        """Close the listening sockets. From now on, a client that is not reading is soon cut off."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for sock in self._sockets:
            sock.close()
        for connection in self._connections:
            connection.patience_s = min(connection.patience_s, _STOPPING_PATIENCE_S)
            connection.watch()

    def delivering(self) -> bool:
        """Whether a client is still taking what we have written, or may be reading what its system has taken."""
        return any(
            connection.undelivered() or (connection.slow and connection.closed) for connection in self._connections
        )

    def close_all(self) -> None:
        for connection in list(self._connections):
            connection.close()

    def cut_all(self) -> None:
        for connection in list(self._connections):
            connection.abort()
