"""`bzxsim replay FILE`: an exchange that plays a recording in place of the background market."""

import asyncio
import contextlib
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

from bzxsim.transcript import printable
from engine.values.listing import Listing
from engine.values.schedule import NEVER
from gateway.exchange import Exchange
from gateway.hosting import server
from gateway.hosting.banner import print_banner
from gateway.settings.loading import edition_of, with_flags
from gateway.settings.model import Settings
from gateway.settings.trading_days import eastern, latest_trading_date, trading_day
from gateway.testbench.progress import progress_bar
from gateway.testbench.recordings import read_recording
from gateway.testbench.replaying.recorded_flow import RecordedFlow


def play(source: Path, settings: Settings, flat_out: bool, symbol: str | None, stay: bool) -> int:
    """Play a recording, and return 1 if part of it could not be read."""
    recording = read_recording(source, symbol)
    _remark(recording.account())
    day = trading_day(settings.date or recording.date or latest_trading_date(), settings.schedule, edition_of(settings))
    first, last = recording.first, recording.last
    origin = day.midnight
    if not day.start <= origin + first < day.end:
        origin = day.open - first
        print(f"The recording lies outside trading hours, so it plays from {day.clock(day.open)}.", file=sys.stderr)
    start, end = origin + first, min(origin + last, day.end - 1)
    settings = with_flags(settings, date=day.date, start=eastern(start).time())
    listings = [Listing(name, price) for name, price in sorted(recording.prices.items())]
    flow = RecordedFlow(takewhile(lambda change: origin + change.time <= end, recording), origin)

    async def advance(exchange: Exchange) -> None:
        if flat_out:
            async with exchange.clock.lock:
                await exchange.clock.jump(end)
        while not flat_out and flow.next_due(exchange.market) != NEVER:
            await asyncio.sleep(0.05)

    async def main(settings: Settings) -> None:
        stop = server.stop_signal()
        async with server.serving(settings, flow=flow, listings=listings) as exchange:
            exchange.folder = None  # it is about to be removed, so the banner must not offer to resume from it
            print_banner(exchange)
            waits = [asyncio.create_task(advance(exchange)), asyncio.create_task(stop.wait())]
            with progress_bar() as progress:
                bar = progress.add_task("Replaying", total=recording.count)
                while not (await asyncio.wait(waits, timeout=0.1, return_when=asyncio.FIRST_COMPLETED))[0]:
                    progress.update(bar, completed=flow.played)
                progress.update(bar, completed=flow.played)
            waits[0].cancel()
            if left := recording.count - flow.played:
                why = "the replay was stopped" if stop.is_set() else exchange.queue.problem or "the day ends first"
                flow.tally.add(f"left out, events that were not reached because {why}", count=left)
            _remark(flow.tally.lines())
            _print_outcome(flow, recording.count)
            if stay:
                await stop.wait()

    with _scratch_journal(settings) as stored:
        server.run(main(stored))
    return int(recording.errors > 0)


@contextlib.contextmanager
def _scratch_journal(settings: Settings) -> Iterator[Settings]:
    """Settings with a temporary journal. With none, every feed message and report would stay in memory."""
    try:
        folder = tempfile.TemporaryDirectory(prefix="bzxsim-replay-", ignore_cleanup_errors=True)
    except OSError as error:
        _remark([f"The day is kept in memory, since there is no temporary folder: {error.strerror}"])
        yield settings
        return
    with folder as path:
        yield with_flags(settings, data_dir=path)


def _remark(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def _print_outcome(flow: RecordedFlow, total: int) -> None:
    hit, missed, unknown = (flow.executions[outcome] for outcome in ("hit", "missed", "unknown"))
    print(f"Played {flow.played:,} of {total:,} events; {flow.rejected:,} orders were rejected.")
    share = f" ({hit / (hit + missed):.1%})" if hit + missed else ""
    print(f"{hit:,} of {hit + missed:,} recorded executions hit the recorded order{share}.")
    print(f"{unknown:,} more name orders from before the recording.", flush=True)
