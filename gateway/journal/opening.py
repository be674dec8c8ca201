"""From settings to a journal and the exchange that it holds: a new one, or the stored day."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import structlog
from msgspec.structs import replace

from engine.core import Engine
from engine.values.listing import Listing
from engine.values.prices import MAX_PRICE
from engine.values.rules import Rules
from gateway.errors import UserError
from gateway.journal import logs
from gateway.journal.folder import FORMAT_VERSION, JOURNAL, Folder, new_run
from gateway.journal.io_errors import check_writable, reading, writing
from gateway.journal.records import Origin
from gateway.journal.recovery import recover
from gateway.journal.replay import Replay
from gateway.journal.state import ExchangeState
from gateway.journal.store import Store
from gateway.settings.listings import series_listing
from gateway.settings.loading import check_edition, edition_of, rules_of, wire_of
from gateway.settings.model import CONFIG, NOW, Schedule, Settings
from gateway.settings.shell import shell_line
from gateway.settings.symbols_file import read_symbols
from gateway.settings.trading_days import first_moment, in_eastern, trading_day, wall_time

log = structlog.get_logger()

_WITHOUT = {
    "accounts": "anybody may log on",
    "http.token": "the API asks for no token",
    "tls.certificate": "the FIX ports have no TLS",
    "tls.client_ca": "no client is asked for a certificate",
}


class OpenJournal(NamedTuple):
    store: Store | None
    state: ExchangeState
    resumed: bool
    folder: Path | None


def new_origin(settings: Settings, listings: Sequence[Listing] | None = None) -> Origin:
    date, start = first_moment(settings)
    trading_day(date, settings.schedule, edition_of(settings))
    return Origin(
        date=date,
        start=start,
        speed=1.0 if settings.speed is None else settings.speed,
        rules=rules_of(settings),
        listings=tuple(_listings(settings) if listings is None else listings),
        unit_starts=settings.feeds.unit_starts,
        market=settings.market.enabled is not False,
        wire=wire_of(settings),
        first_sequence=settings.feeds.first_sequence or 1,
        wall_clock=settings.clock == "wall",
        guards=tuple(name for name in _WITHOUT if attrgetter(name)(settings)),
        market_model=settings.market_model or "simple",
    )


def _listings(settings: Settings) -> list[Listing]:
    path = CONFIG / "symbols.csv" if settings.symbols is None else Path(settings.symbols)
    lifelike = settings.market_model == "lifelike" and settings.market.enabled is not False
    stocks, warnings = read_symbols(path, settings.limits.symbols, figures_matter=lifelike)
    for warning in warnings:
        log.warning(warning, file=str(path))
    listings = {listing.symbol: listing for listing in stocks}
    series = set()
    for number, new in enumerate(settings.series, 1):
        try:
            listing = series_listing(new, listings, number)
            if listing.symbol in listings or listing.series in series:
                raise UserError("this series, or its symbol, is given twice")
            if not 0 < listing.previous_close <= MAX_PRICE:
                raise UserError("previous_close is out of range")
        except UserError as error:
            raise UserError(f"series {number} of the settings: {error}") from None
        listings[listing.symbol] = listing
        series.add(listing.series)
    if len(listings) > settings.limits.symbols:
        raise UserError(f"{len(listings)} symbols are over limits.symbols, which is {settings.limits.symbols}")
    return list(listings.values())


def new_state(origin: Origin, schedule: Schedule, run: int = 0) -> ExchangeState:
    """An exchange whose first day has yet to start."""
    day = trading_day(origin.date, schedule, origin.rules.edition)
    engine = Engine(origin.rules, day, day.midnight)
    for listing in origin.listings:
        engine.add_security(listing)
    return ExchangeState(origin, engine, origin.speed, run)


@contextlib.contextmanager
def open_journal(settings: Settings, origin: Origin, fresh: bool) -> Iterator[OpenJournal]:
    if settings.in_memory:
        yield OpenJournal(None, new_state(origin, settings.schedule), False, None)
        return
    folder = new_run(settings.journal.keep_runs) if settings.data_dir is None else Folder(Path(settings.data_dir))
    try:
        if fresh:
            check_edition(settings, origin.rules.edition)  # before the stored day is set aside
        _set_aside(folder, fresh)
        store = Store(folder, settings.journal.survive_power_loss)
        with reading(folder.journal):
            state, take_over = _stored_state(store)
        if state is not None:
            _check_agreement(folder.path, settings, origin, state)
        check_edition(settings, (origin if state is None else state.origin).rules.edition)
        with contextlib.closing(store):
            with reading(folder.journal), writing(folder.journal):  # a migration does both
                check_writable(folder.journal)
                folder.remove_drafts()
                take_over()
            if state is not None:
                _resume_as_asked(settings, origin, state)
            yield OpenJournal(store, state or new_state(origin, settings.schedule), state is not None, folder.path)
    finally:
        folder.release()


def _resume_as_asked(settings: Settings, asked: Origin, state: ExchangeState) -> None:
    """Take over what a restart may change, and warn of what it has left out."""
    stored = state.origin
    wall = stored.wall_clock if settings.clock is None else asked.wall_clock
    if wall and settings.speed not in (None, 1):
        log.warning("the stored day follows the wall clock, so --speed is ignored; add --clock simulated to use it")
    if wall or settings.speed is not None:
        state.speed = 1.0 if wall or settings.speed is None else settings.speed
    for name, cost in _WITHOUT.items():
        if name in stored.guards and name not in asked.guards:
            log.warning(f"the stored day had {name}, and resumes without, so {cost}; give the --config that it had")
    guards = tuple(name for name in _WITHOUT if name in stored.guards + asked.guards)
    state.origin = replace(stored, wall_clock=wall, guards=guards)
    if state.origin != stored:
        state.commands_since_snapshot = sys.maxsize  # only a snapshot holds the origin, so one is due at once


def _set_aside(folder: Folder, fresh: bool) -> None:
    if folder.journal.exists():
        if fresh and (aside := folder.set_aside()):
            log.info("the stored day was set aside", resume_with=shell_line("--data-dir", aside.absolute()))
    elif aside := folder.set_aside():  # or they would be taken for the new journal's
        log.warning(f"a journal's files had no {JOURNAL} beside them, and were set aside", folder=str(aside))


def _stored_state(store: Store) -> tuple[ExchangeState | None, Callable[[], None]]:
    """The exchange that the folder holds, read with no change to it; and what then makes the store ready to write."""
    folder = store.folder
    if not folder.journal.exists():
        return None, lambda: None
    if folder.format_version() == FORMAT_VERSION:
        state, days, end, index = recover(folder)
        return state, partial(store.resume, days, end, index)
    from gateway.journal.legacy import migration  # a start that does not need it is quicker without

    rerun = migration.recover(folder)
    return None if rerun is None else rerun.state, partial(migration.migrate, store, rerun)


def replay_journal(path: Path, on_commit: Callable[[int], None]) -> Replay:
    """Run every stored command again, in any format. Raises `Diverged` where they give other events.

    `on_commit` is called after each commit, with the number of them all.
    """
    from gateway.journal.legacy import migration

    folder, replay = Folder(path), Replay(migration.agrees)
    try:
        with reading(folder.journal):
            stored_days = (logs if folder.format_version() == FORMAT_VERSION else migration).stored_days
            total = sum(1 for day in stored_days(folder) for _ in day.commits)
            replay.run(stored_days(folder), partial(on_commit, total))
    finally:
        folder.release()
    return replay


def _same_symbols(asked: Origin, stored: Origin) -> bool:
    """A symbols file may hold columns and values that the release which stored the day passed over."""

    def as_first_read(new: Listing) -> Listing:
        return Listing(new.symbol, new.previous_close, new.kind, new.listed, new.tier or 1, new.series, new.ticks)

    def without_figures(listings: Sequence[Listing]) -> list[Listing]:
        return [replace(listing, volume=None, volatility=None, spread=None) for listing in listings]

    if stored.market_model == "lifelike":
        return stored.listings == asked.listings
    # No other market reads them, and a list that is downloaded again has new volumes.
    return without_figures(stored.listings) in (without_figures(asked.listings), [*map(as_first_read, asked.listings)])


def _check_agreement(folder: Path, settings: Settings, asked: Origin, state: ExchangeState) -> None:
    """Refuse a flag that contradicts how the stored day began. The same command thus always restarts it."""
    stored, today, now = state.origin, state.engine.ledger.day.date, state.engine.ledger.now
    flagged = {name: getattr(Rules(), name) for name in ("edition", "seed", "luld", "marks_fills")}
    timings, stored_timings = (replace(origin.rules, **flagged) for origin in (asked, stored))
    contradictions = (
        (settings.date not in (None, stored.date, today), f"--date {asked.date}", f"is {today}"),
        (settings.start not in (None, NOW, stored.start), f"--start {asked.start}", f"began at {stored.start}"),
        (
            asked.wall_clock and not stored.wall_clock and now > wall_time(),
            "--clock wall",
            f"is ahead of the wall clock, at {in_eastern(now)}",
        ),
        (
            settings.rules not in (None, stored.rules.edition),
            f"--rules {settings.rules}",
            f"has {stored.rules.edition}",
        ),
        (
            settings.luld not in (None, stored.rules.luld),
            "--luld" if settings.luld else "--no-luld",
            "has price bands" if stored.rules.luld else "has no price bands",
        ),
        (settings.wire not in (None, stored.wire), f"--wire {settings.wire}", f"has the {stored.wire} wire"),
        (settings.seed not in (None, stored.rules.seed), f"--seed {settings.seed}", f"has {stored.rules.seed}"),
        (
            settings.market_model not in (None, stored.market_model),
            f"--market-model {settings.market_model}",
            f"has the {stored.market_model} one",
        ),
        (bool(settings.symbols or settings.series) and not _same_symbols(asked, stored), "--symbols", "has others"),
        (timings not in (Rules(), stored_timings), "[auctions] or [fees]", "has other values"),
        (asked.unit_starts not in ((), stored.unit_starts), "feeds.unit_starts", "has other units"),
        (
            settings.feeds.first_sequence not in (None, stored.first_sequence),
            "feeds.first_sequence",
            f"began at sequence {stored.first_sequence}",
        ),
    )
    for contradicts, given, fact in contradictions:
        if contradicts:
            raise UserError(
                f"{given} contradicts the day stored in {folder}, which {fact}; "
                "leave it out to resume, or add --fresh to set that day aside"
            )
