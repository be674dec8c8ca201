"""A verbatim replay from its start to its account."""

import asyncio
import contextlib
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bzxsim.transcript import printable
from gateway.errors import UserError
from gateway.hosting import ready_file, server
from gateway.hosting.banner import address_lines
from gateway.settings.model import Settings
from gateway.testbench.readers.input_file import opened
from gateway.testbench.replaying.verbatim.capture import Capture, Packet
from gateway.testbench.replaying.verbatim.control import start_api
from gateway.testbench.replaying.verbatim.host import Host, hosting
from gateway.testbench.replaying.verbatim.lines import Choice, address_of
from gateway.testbench.replaying.verbatim.pacing import Pace
from gateway.testbench.replaying.verbatim.player import Player


class Options(NamedTuple):
    pace: Pace
    lines: Sequence[str] = ()
    wait_s: float = 0
    stay: bool = False


def play(source: Path, settings: Settings, options: Options) -> int:
    """Play a capture, and return 1 if part of it could not be read."""
    choices = [Choice.read(text) for text in options.lines]
    with contextlib.suppress(OSError):
        if settings.pcap is not None and Path(settings.pcap).samefile("/dev/stdin" if str(source) == "-" else source):
            raise UserError("--pcap names the capture that is to be played; record in another file")
    if settings.ready_file is not None:
        ready_file.remove_if_stale(Path(settings.ready_file))

    async def main(capture: Capture) -> None:
        await serve(capture, settings, options, server.stop_signal())

    with opened(source) as file:
        capture = Capture(file, choices, "line-b" in settings.feed)
        server.run(main(capture))
    return int(capture.errors > 0)


async def serve(capture: Capture, settings: Settings, options: Options, stop: asyncio.Event) -> None:
    async with hosting(settings, capture.units) as host:
        await start_api(host)
        host.announce()
        print(_banner(capture, host), flush=True)
        player = Player(host, options.pace.packets_per_second)

        async def send_everything(start: float) -> None:
            while (left_s := start - time.monotonic()) > 0:  # a timer may be a little early
                await asyncio.sleep(left_s)
            await player.play(options.pace.timed(_batches(capture, host)))

        sending = asyncio.create_task(send_everything(time.monotonic() + options.wait_s))
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([sending, stopping], return_when=asyncio.FIRST_COMPLETED)
        is_whole = not sending.cancel() and not sending.cancelled() and sending.result() is None
        _report(capture, host, player, is_whole)
        if not options.stay:
            stopping.cancel()
        await asyncio.wait([sending, stopping])


def _batches(capture: Capture, host: Host) -> Iterator[list[Packet]]:
    batches = capture.batches()
    while True:
        with _interruptible() if capture.is_piped else contextlib.nullcontext():
            batch = next(batches, None)
        if batch is None:
            return
        for unit in capture.units[len(host.units) :]:
            host.open_unit(unit)
            host.announce()
            key = host.outlets[unit.line].key
            _remark(f"Unit {unit.number} has appeared, and plays on {key}, {host.network.addresses()[key]}.")
        yield batch


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Let a signal end a read of a pipe whose writer has paused, during which the event loop cannot."""

    def interrupt(*_: object) -> None:
        raise asyncio.CancelledError

    usual = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _banner(capture: Capture, host: Host) -> str:
    sources = {
        out.key: f"unit {line.unit}, captured at {address_of(line.destination)}" for line, out in host.outlets.items()
    }
    lines = address_lines(host.network.addresses(), sources | {"http": "the API, for faults"})
    return "\n".join([printable(f"bzxsim plays {capture.name} verbatim"), "", *lines, ""])


def _remark(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _report(capture: Capture, host: Host, player: Player, is_whole: bool) -> None:
    for line in capture.account():
        _remark(line)
    if not is_whole:
        _remark("left out, the rest of the capture, since the replay was stopped")
    shares = ", ".join(f"{player.sent[line]:,} on {outlet.key}" for line, outlet in host.outlets.items())
    print(f"Played {player.sent.total():,} packets in {player.seconds:.3f} s: {shares}.", flush=True)
