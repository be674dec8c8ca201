"""The figures of docs/performance.md. Two sides are measured in turn, and the median of their ratios counts."""

import argparse
import compileall
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from scripts import ordermatch
from scripts.fairness import longest_waits
from scripts.load import Order, Sender, Server, Subscribers, cpu_s, mixed_orders
from scripts.verbatim import bare_loop, packets, replayed, write_capture

HERE = Path(__file__).parent
FIXLOAD = HERE.parent / "build" / "fixload"
FORMAT_2_RELEASE = "138d7df"
RATE = "{:,.0f}"
PING_PONG = ("-w", "1", "-b", "-n", "10000")


class Row(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """Beside the checkout, since the system's temporary folder may be in memory."""
    with tempfile.TemporaryDirectory(dir=FIXLOAD.parent) as folder:
        yield Path(folder)


@cache
def format_2_release() -> Path:
    """Its code, out of git, to run under today's libraries."""
    folder = FIXLOAD.parent / FORMAT_2_RELEASE
    archive = subprocess.run(["git", "archive", FORMAT_2_RELEASE], cwd=HERE.parent, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"this row compares with commit {FORMAT_2_RELEASE}, so it needs a clone with the whole history")
    folder.mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder


def run_load(command: list[str], key: str) -> float:
    output = subprocess.run(command, capture_output=True, text=True, check=False)
    if output.returncode:
        sys.exit(f"{' '.join(command)} failed: {output.stdout}{output.stderr}")
    return float(json.loads(output.stdout)[key])


def fixload_command(server: Server, *arguments: str) -> list[str]:
    pin = ["taskset", "-c", "1"] if "-b" in arguments else []
    port = server.port("fix_plain" if "-4" in arguments else "fix")
    return [*pin, str(FIXLOAD), "-p", str(port), "-t", "BATS", "-o", "60", *arguments]


def fixload(server: Server, key: str, *arguments: str) -> float:
    return run_load(fixload_command(server, *arguments), key)


def ours(key: str, *arguments: str, flags: tuple[str, ...] = (), source: Path | None = None) -> float:
    with scratch() as folder, Server(folder, *flags, pinned="-b" in arguments, source=source) as server:
        return fixload(server, key, *arguments)


def peer(key: str, *arguments: str) -> float:
    runner, load = [sys.executable, str(HERE / "ordermatch.py")], [str(FIXLOAD), "-p", "{port}", *arguments]
    if "-b" in arguments:
        return run_load(["taskset", "-c", "0", *runner, "--nodelay", "taskset", "-c", "1", *load], key)
    return run_load(runner + load, key)


def alternate(rounds: int, *sides: Callable[[], float]) -> list[list[float]]:
    """Each side's figures."""
    return [list(figures) for figures in zip(*([side() for side in sides] for _ in range(rounds)), strict=True)]


def ratio_row(
    what: str, tops: list[float], bottoms: list[float], unit: str, relation: str, target: float, of: str = ""
) -> Row:
    """`unit` is the format of each side's median. `relation` is <= or >=."""
    ratios = [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]
    times, sides = median(ratios), f"{unit.format(median(tops))} against {unit.format(median(bottoms))}"
    measured = f"{sides}: {times:.2f} x ({min(ratios):.2f} to {max(ratios):.2f})"
    met = times <= target if relation == "<=" else times >= target
    return Row(what, measured, f"{relation} {target} x {of}".strip(), met)


def boe_rate() -> float:
    with scratch() as folder, Server(folder) as server:
        return 50_000 / Sender(server, "boe").send(mixed_orders(50_000))


def throughput(rounds: int) -> Iterator[Row]:
    rate = partial(ours, "orders_per_s")
    plain_port = partial(rate, "-4"), partial(rate, "-4", flags=("--dialect", "broker"))
    fix, theirs, boe, plain, broker = alternate(rounds, rate, partial(peer, "orders_per_s"), boe_rate, *plain_port)
    yield ratio_row("FIX orders a second", fix, theirs, RATE, ">=", 1.8, "peer")
    yield ratio_row("BOE orders a second", boe, fix, RATE, ">=", 1.25, "our FIX")
    yield ratio_row("the plain port in FIX 4.4, with Parties", plain, fix, RATE, ">=", 0.8, "our FIX")
    yield ratio_row("the same with --dialect broker", broker, plain, RATE, ">=", 0.8, "no dialect")


def latency(rounds: int) -> Iterator[Row]:
    trip = partial(ours, "p50_us", *PING_PONG)
    sides = partial(peer, "p50_us", *PING_PONG), partial(trip, source=format_2_release())
    theirs, before, now, in_memory = alternate(rounds, *sides, trip, partial(trip, flags=("--in-memory",)))
    yield ratio_row("a lone order's round trip", now, theirs, "{:.0f} us", "<=", 2.5, "peer")
    yield ratio_row("the same", now, before, "{:.0f} us", "<=", 0.75, "format 2")
    yield ratio_row("the same in memory", in_memory, theirs, "{:.0f} us", "<=", 2, "peer")


def pauses(rounds: int) -> Iterator[Row]:
    longest, theirs = alternate(min(3, rounds), *(partial(side, "max_us", "-n", "500000") for side in (ours, peer)))
    yield ratio_row("longest wait in 500,000 orders", longest, theirs, "{:,.0f} us", "<=", 2, "peer")


def scaling(rounds: int) -> Iterator[Row]:
    rate = partial(ours, "orders_per_s")
    base, *others = alternate(min(3, rounds), rate, partial(rate, "-n", "500000"), partial(rate, "-m", "100"))
    for name, figures in zip(("500,000 orders against 50,000", "100 sessions against one"), others, strict=True):
        yield ratio_row(name, figures, base, RATE, ">=", 0.8)


def watched_rate(count: int) -> float:
    with scratch() as folder, Server(folder) as server:
        watching = Subscribers(server, count)
        rate = fixload(server, "orders_per_s")
        if count and not watching.received_bytes:
            sys.exit("the subscribers were sent nothing")
        return rate


def subscribers(rounds: int) -> Iterator[Row]:
    watched, unwatched = alternate(rounds, partial(watched_rate, 20), partial(watched_rate, 0))
    yield ratio_row("20 FIX market data subscribers against none", watched, unwatched, RATE, ">=", 0.7)


def cancel_us(depth: int) -> float:
    """Over FIX, fifty at a time from all through the level. New orders, untimed, keep it at its depth."""
    with scratch() as folder, Server(folder) as server:
        sender, order = Sender(server, "fix"), Order(True, 100, 10_000)
        sender.send([order] * depth)
        level, times_s = sender.names, []
        for round_number in range(300):
            places = [(round_number * 50 + step) * 7919 % depth for step in range(50)]
            times_s.append(sender.cancel([level[place] for place in places]))
            sender.send([order] * 50)
            for place, name in zip(places, sender.names, strict=True):
                level[place] = name
    return median(times_s) / 50 * 1e6


def cancel(rounds: int) -> Iterator[Row]:
    deep, shallow = alternate(rounds, partial(cancel_us, 100_000), partial(cancel_us, 100))
    yield ratio_row("cancel in a level of 100,000 against 100", deep, shallow, "{:.1f} us", "<=", 1.5)


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def auction_s(count: int) -> float:
    """From the jump to the open until the client has read its last report."""
    with scratch() as folder, Server(folder, "--speed", "0", start="09:00") as server:
        sender = Sender(server, "fix")
        sender.send(mixed_orders(count, time_in_force="2"))
        server.request("clock", {"to": "09:29:59"})
        return timed(partial(server.request, "clock", {"to": "09:30:00"})) + timed(sender.read_all_reports)


def auction(rounds: int) -> Iterator[Row]:
    large, small = alternate(rounds, partial(auction_s, 100_000), partial(auction_s, 10_000))
    yield ratio_row("auction of 100,000 orders against 10,000", large, small, "{:.2f} s", "<=", 11.5)


def updates_s() -> tuple[float, float]:
    """A round in which every book has changed, and one in which none has."""
    names = [f"S{number:04d}" for number in range(10_000)]
    with scratch() as folder:
        (folder / "symbols.csv").write_text("symbol,previous_close\n" + "".join(f"{name},100\n" for name in names))
        with Server(folder, "--speed", "0", "--symbols", str(folder / "symbols.csv"), start="09:00") as server:
            pairs = (Order(buy, 100, 10_000, "2", name) for name in names for buy in (True, False))
            Sender(server, "boe").send(pairs)
            first_s = timed(partial(server.request, "clock", {"to": "09:28:00"}))
            return first_s, median(timed(partial(server.request, "clock", {"by": 5})) for _ in range(5))


def updates(rounds: int) -> Iterator[Row]:
    changed, unchanged = map(median, zip(*(updates_s() for _ in range(min(3, rounds))), strict=True))
    for books, seconds, most in (("changed", changed, 8), ("unchanged", unchanged, 5)):
        measured = f"{seconds / 5:.1%} ({seconds * 1000:.0f} ms)"
        yield Row(f"Auction Updates, 10,000 {books} books", measured, f"< {most}% of 5 s", seconds * 20 < most)


def verbatim(rounds: int) -> Iterator[Row]:
    shapes = {
        "verbatim packets a second": (500_000, 1, 1),
        "the same in 8 units": (500_000, 8, 1),
        "the same over 3 million packets": (3_000_000, 1, 1),
        "the same with 30 messages in each": (200_000, 1, 30),
    }
    with scratch() as folder:
        capture = folder / "capture.pcap"
        for what, shape in reversed(shapes.items()):
            write_capture(capture, packets(*shape))
            runs, bare = zip(*((replayed(capture), bare_loop()) for _ in range(rounds)), strict=True)
            rates, bare_rates = ([run.per_second for run in side] for side in (runs, bare))
            row = ratio_row(what, rates, bare_rates, RATE, ">=", 0.5, "a bare loop, or 100,000")
            cpu_us, bare_us = (median(run.cpu_us for run in side) for side in (runs, bare))
            more = f"; {cpu_us:.1f} us of processor time against {bare_us:.1f}; {runs[0].resident_mb:.0f} MB"
            yield row._replace(measured=row.measured + more, met=row.met or median(rates) >= 100_000)
        rate = replayed(capture, "--packets-per-second", "50000").per_second
        fills_ms = [seconds * 1000 for seconds in replayed(capture, asks=True).gap_fills_s]
    yield Row("a given rate of 50,000", RATE.format(rate), "within 1%", abs(rate - 50_000) <= 500)
    measured = f"{median(fills_ms):.0f} ms, and at most {max(fills_ms):.0f}"
    yield Row("a gap filled at full speed", measured, "<= 100 ms", max(fills_ms) <= 100)


def memory(_: int) -> Iterator[Row]:
    with scratch() as folder, Server(folder) as server:
        sender, before = Sender(server, "fix"), server.resident_bytes()
        sender.send(Order(True, 100, 9000 + number % 500) for number in range(300_000))
        each = (server.resident_bytes() - before) / 300_000
    yield Row("memory for a resting order", f"{each:.0f} bytes", "<= 1 KB", each <= 1024)
    with scratch() as folder, Server(folder) as server:
        sender, sizes = Sender(server, "fix"), []
        for _ in range(10):
            sender.send(Order(number % 2 == 0, 100, 10_000, "03"[number % 2]) for number in range(200_000))
            sizes.append(server.resident_bytes() / 1e6)
    measured = f"{sizes[0]:.0f} MB after 200,000, {sizes[-1]:.0f} MB at the end"
    yield Row(
        "memory over 2 million orders that do not rest", measured, "flat (within 10%)", sizes[-1] <= 1.1 * sizes[0]
    )


def startup(rounds: int) -> Iterator[Row]:
    starts, resets = [], []
    for _ in range(rounds):
        with scratch() as folder, Server(folder) as server:
            starts.append(server.startup_s)
            Sender(server, "fix").send(mixed_orders(100))
            resets.append(timed(partial(server.request, "reset", {})))
    yield Row("start to ready", f"{median(starts):.2f} s", "< 1 s", median(starts) < 1)
    yield Row("reset", f"{median(resets) * 1000:.0f} ms", "< 50 ms", median(resets) < 0.05)


def commands_so_far(server: Server) -> float:
    metrics = server.fetch("metrics").decode()
    return float(metrics.partition("\nbzxsim_commands_total ")[2].split()[0])


def kill_before_a_snapshot(folder: Path, source: Path | None) -> None:
    """Send about a million orders, and leave the journal as a kill does just before a snapshot would count."""
    snapshot, previous = folder / "data/journal.sqlite.snapshot", folder / "previous"
    with Server(folder, source=source) as server:
        load = subprocess.Popen(
            fixload_command(server, "-n", "1200000"), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while load.poll() is None:
            time.sleep(0.02)
            if source is not None:  # format 2 takes one every 100,000 commands
                if commands_so_far(server) >= 998_000:
                    break
            elif snapshot.exists() and not (previous.exists() and previous.samefile(snapshot)):
                if commands_so_far(server) >= 950_000:
                    break
                previous.unlink(missing_ok=True)
                previous.hardlink_to(snapshot)
        else:
            sys.exit("the load ended before the kill")
    load.wait()
    if source is None:
        previous.replace(snapshot)


def restart_s(killed: Path, source: Path | None) -> float:
    with scratch() as folder:
        shutil.copytree(killed / "data", folder / "data")
        os.sync()
        with Server(folder, source=source) as server:
            if not server.request("sessions")["sessions"][0]["open_orders"]:
                sys.exit("the restarted exchange has no orders")
            return server.startup_s


def restart(rounds: int) -> Iterator[Row]:
    with scratch() as new, scratch() as old:
        sides = (new, None), (old, format_2_release())
        for side in sides:
            kill_before_a_snapshot(*side)
        now_mb, then_mb = ([sum(file.stat().st_size for file in folder.glob("data/*")) / 1e6] for folder, _ in sides)
        now, then = alternate(rounds, *(partial(restart_s, *side) for side in sides))
    what = "restart after 1 million orders, killed at the worst moment"
    yield ratio_row(what, now, then, "{:.1f} s", "<=", 0.5, "format 2")
    yield ratio_row("its journal", now_mb, then_mb, "{:.0f} MB", "<=", 1.25, "format 2")


def market_day(rules: str, model: str) -> tuple[float, float]:
    """The processor time and the commands of a jump through a whole day of the default symbols."""
    flags = "--market", "--market-model", model, "--rules", rules, "--speed", "0"
    with scratch() as folder, Server(folder, *flags, start="02:00") as server:
        before = cpu_s(server.process.pid)
        server.request("clock", {"to": "20:00"})
        return cpu_s(server.process.pid) - before, commands_so_far(server)


def market(rounds: int) -> Iterator[Row]:
    for rules in ("2016", "2026"):
        days = [(market_day(rules, "lifelike"), market_day(rules, "simple")) for _ in range(min(3, rounds))]
        lifelike, simple = ([seconds for seconds, _ in side] for side in zip(*days, strict=True))
        yield ratio_row(f"a lifelike day under the {rules} rules", lifelike, simple, "{:.1f} s", "<=", 1, "simple")
        rate = median(commands / seconds for (seconds, commands), _ in days)
        yield Row("its commands for each second of processor time", RATE.format(rate), ">= 25,000", rate >= 25_000)


def fairness(_: int) -> Iterator[Row]:
    with scratch() as folder:
        for what, wait_s in longest_waits(folder):
            yield Row(what, f"{wait_s * 1000:.0f} ms", "<= 100 ms", wait_s <= 0.1)


_SPEED = throughput, latency, pauses, scaling, subscribers, cancel, auction, updates, market, verbatim
GROUPS = {group.__name__: group for group in (*_SPEED, memory, startup, restart, fairness)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"default: all of {', '.join(GROUPS)}")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    chosen = arguments.groups or list(GROUPS)
    if unknown := set(chosen) - GROUPS.keys():
        parser.error(f"unknown group {min(unknown)}")
    if shutil.which("cc") is None:
        sys.exit("the load generator needs a C compiler")
    if {"throughput", "latency", "pauses"} & set(chosen):
        ordermatch.build()
    FIXLOAD.parent.mkdir(exist_ok=True)
    for package in ("bzxsim", "engine", "feeds", "gateway"):  # a start must not be timed with stale bytecode
        compileall.compile_dir(HERE.parent / package, quiet=1)
    subprocess.run(["cc", "-O2", "-o", FIXLOAD, HERE / "fixload.c"], check=True)
    print("| what | measured | target | |\n|---|---|---|---|")
    for name in chosen:
        for row in GROUPS[name](arguments.rounds):
            print(f"| {row.what} | {row.measured} | {row.target} | {'met' if row.met else 'MISSED'} |", flush=True)


if __name__ == "__main__":
    main()
