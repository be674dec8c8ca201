"""Every address of one exchange. All are taken before anything else happens, so a clash costs nothing."""

import contextlib
import errno
import ipaddress
import itertools
import socket
import ssl
from collections.abc import Iterator, Sequence

from bzxsim.wire import Wire
from bzxsim.wire.feed_keys import unit_key
from feeds.publishers import udp
from gateway.errors import UserError
from gateway.journal.io_errors import of_the_machine
from gateway.settings.certificates import load_certificate
from gateway.settings.model import Settings

_TCP_KEYS = ("http", "fix", "fix_plain", "boe", "drop", "depth_tcp", "auction_tcp", "grp", "spin")
_PURGE_KEYS = {Wire.Y2016: (), Wire.Y2026: ("boe_purge", "fix_purge")}
_EXTRA_TCP_KEYS = {"top": "top_tcp", "last-sale": "last_sale_tcp"}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Network(contextlib.ExitStack):
    def __init__(self, settings: Settings, only: Sequence[str] = ()) -> None:
        """`only` has the keys of the TCP ports to open, where those are not an exchange's."""
        super().__init__()
        self._settings = settings
        self.listeners: dict[str, socket.socket] = {}
        self.channels: dict[str, udp.Channel] = {}
        self.tls = tls_context(settings)
        for key in only or (*_TCP_KEYS, *(key for feed, key in _EXTRA_TCP_KEYS.items() if feed in settings.feed)):
            self._listen(key, getattr(settings.ports, key))
        feeds = settings.feeds
        try:
            self._udp = self.enter_context(udp.open_socket(feeds.interface, feeds.ttl, feeds.unicast is None))
        except OSError as error:
            if of_the_machine(error):
                raise
            raise UserError(
                f"cannot send UDP from {feeds.interface} ({error.strerror}); set interface, or "
                'unicast = "127.0.0.1", under [feeds]; the TCP feeds need neither'
            ) from None

    def _listen(self, key: str, port: int) -> None:
        host, port = self._settings.host, 0 if self._settings.free_ports else port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.listeners[key] = self.enter_context(socket.create_server((host, port), family=family, backlog=512))
        except (OSError, OverflowError, TypeError) as error:
            self.close()
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                raise UserError(f"port {port} ({key}) is in use; stop what holds it, or add --free-ports") from None
            raise UserError(f"cannot listen on {host!r} port {port} ({key}): {error}") from None

    def open_for_day(self, wire: Wire, units: int) -> None:
        """Open the ports that depend on the wire and the units. A stored day decides those, so it is read first."""
        ports = self._settings.ports
        purge_ports = {key: getattr(ports, key) for key in _PURGE_KEYS[wire]}
        for key, port in purge_ports.items():
            self._listen(key, port)
        spin_ports = (port for port in itertools.count(ports.spin + 1) if port not in purge_ports.values())
        for unit in range(2, units + 1):
            self._listen(unit_key("spin", unit), ports.spin and next(spin_ports))
        self._open_channels(units)

    def _open_channels(self, units: int) -> None:
        ports, feeds = self._settings.ports, self._settings.feeds
        taken: set[int] = set()
        lines = [("depth_udp", "depth_tcp", units), ("auction_udp", "auction_tcp", 1), ("gap_udp", "grp", units)]
        if "line-b" in self._settings.feed:
            lines += ("depth_udp_b", "fix", units), ("auction_udp_b", "fix_plain", 1)
        for key, twin, count in lines:
            first = getattr(ports, key)
            if self._settings.free_ports or not first:
                # No other exchange on this machine can hold our TCP port, so its number is a good first guess.
                guesses = itertools.chain([self.listeners[twin].getsockname()[1]], _ephemeral_ports())
                first = next(port for port in guesses if _all_free(range(port, port + count), taken))
            for unit in range(1, count + 1):
                if first + unit - 1 in taken or first + unit > 65_536:
                    raise UserError(f"ports.{key} needs {count} port numbers of its own, one for each unit")
                taken.add(first + unit - 1)
                address = feeds.unicast or feeds.group, first + unit - 1
                self.channels[unit_key(key, unit)] = udp.Channel(self._udp, address)

    def open_unit(self, unit: int | None, lines: Sequence[str]) -> list[str]:
        """Open the Spin Server and these UDP lines for one unit of a capture, and return the lines' keys.

        With no `unit` they are the plain keys and ports, which a later unit 0 or 1 therefore cannot have.
        """
        ports, feeds, suffix = self._settings.ports, self._settings.feeds, "" if unit is None else f"_{unit}"
        step = 0 if unit is None else unit - 1
        is_fixed = not self._settings.free_ports and (unit is None or unit > 1)
        self._listen(f"spin{suffix}", ports.spin + step if is_fixed and ports.spin else 0)
        self._udp.setblocking(True)  # a capture's packet waits for room, and is never dropped
        for key in lines:
            taken = {channel.address[1] for channel in self.channels.values()}
            if not (is_fixed and getattr(ports, key)):
                ours = [listener.getsockname()[1] for listener in self.listeners.values()]
                guesses = itertools.chain(ours, _ephemeral_ports())
                port = next(port for port in guesses if _all_free(range(port, port + 1), taken))
            elif (port := getattr(ports, key) + step) in taken or port > 65_535:
                raise UserError(f"ports.{key} needs port numbers of its own, one for each unit; or add --free-ports")
            self.channels[key + suffix] = udp.Channel(self._udp, (feeds.unicast or feeds.group, port))
        return [key + suffix for key in lines]

    def addresses(self) -> dict[str, str]:
        tcp = {key: sock.getsockname()[:2] for key, sock in self.listeners.items()}
        local = {"0.0.0.0": "127.0.0.1", "::": "::1"}
        addresses = {key: join_address(local.get(host, host), port) for key, (host, port) in tcp.items()}
        return addresses | {key: join_address(*channel.address) for key, channel in self.channels.items()}


def _ephemeral_ports() -> Iterator[int]:
    while True:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        yield port


def _all_free(ports: range, taken: set[int]) -> bool:
    try:
        for port in ports:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        if isinstance(error, OSError) and of_the_machine(error):
            raise
        return False
    return taken.isdisjoint(ports)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    tls = settings.tls
    if tls.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    load_certificate(context, "tls.certificate", tls.certificate, tls.key)
    if tls.client_ca is not None:
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the authority need not be a root
        try:
            context.load_verify_locations(tls.client_ca)
        except OSError as error:
            cause = "it holds no certificate in PEM format" if isinstance(error, ssl.SSLError) else error.strerror
            raise UserError(f"cannot load tls.client_ca {tls.client_ca}: {cause}") from None
    return context
