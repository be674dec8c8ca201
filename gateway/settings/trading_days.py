"""Which dates trade, and when: holidays, early closes and daylight saving."""

import datetime
from functools import cache
from itertools import pairwise
from time import time_ns
from zoneinfo import ZoneInfo

from holidays.financial.ny_stock_exchange import NewYorkStockExchange
from msgspec.structs import asdict

from engine.values.rules import Edition
from engine.values.schedule import HOUR, MINUTE, SECOND, TradingDay
from gateway.errors import UserError
from gateway.settings.model import NOW, Schedule, Settings, TimeOfDay

EASTERN = ZoneInfo("America/New_York")
_DAY = datetime.timedelta(days=1)
LAST_DATE = datetime.date(2099, 12, 31)
DEFAULT_START = TimeOfDay(9, 29, 30)
_YEARS = range(1990, LAST_DATE.year + 1)
_AFTERNOON = ("volatility_start", "closing_updates", "closing_cutoff", "limit_closing_cutoff", "close", "end")
_ONLY_IN_THE_LONG_DAY = ("queueing", "pre_market", "limit_closing_cutoff")
_SHORT_DAY = {
    "start": TimeOfDay(8),
    "opening_updates": TimeOfDay(9, 28),
    "closing_updates": TimeOfDay(15, 55),
    "end": TimeOfDay(17),
}
_LONG_DAY = {
    "start": TimeOfDay(4),
    "opening_updates": TimeOfDay(8),
    "closing_updates": TimeOfDay(15),
    "end": TimeOfDay(20),
}
_IN_ORDER = (
    ("queueing", "start", "opening_cutoff", "open", "volatility_start", "close", "end"),
    ("start", "opening_updates", "open", "closing_cutoff", "close"),
    ("open", "closing_updates", "close"),
    ("open", "early_close"),
    ("start", "pre_market", "open"),
    ("closing_cutoff", "limit_closing_cutoff", "close"),
)


@cache
def _holidays(year: int, category: str) -> dict[datetime.date, str]:
    return dict(NewYorkStockExchange(years=year, categories=(category,)))  # type: ignore[no-untyped-call]


def why_closed(date: datetime.date) -> str | None:
    return f"a {date:%A}" if date.weekday() >= 5 else _holidays(date.year, "public").get(date)


def next_trading_date(date: datetime.date) -> datetime.date:
    date += _DAY
    return next_trading_date(date) if why_closed(date) else date


def wall_time() -> int:
    """The system's time, for all that market time takes from it. Tests drive it by replacing `time_ns` here."""
    return time_ns() // 1000


def latest_trading_date(time: int | None = None) -> datetime.date:
    date = eastern(wall_time() if time is None else time).date()
    while why_closed(date):
        date -= _DAY
    return date


def first_moment(settings: Settings) -> tuple[datetime.date, TimeOfDay]:
    """The trading day and the time of day at which a new exchange begins."""
    now, start = wall_time(), settings.start
    date = settings.date or latest_trading_date(now)
    if start is NOW or settings.clock == "wall":
        return date, eastern(now).time()
    return date, DEFAULT_START if start is None else start


def since_midnight(time: datetime.time) -> int:
    return time.hour * HOUR + time.minute * MINUTE + time.second * SECOND + time.microsecond


def eastern(time: int) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(time // SECOND, EASTERN).replace(microsecond=time % SECOND)


def in_eastern(time: int) -> str:
    return f"{eastern(time):%Y-%m-%d %H:%M:%S} Eastern"


def times_of_day(schedule: Schedule, edition: Edition) -> dict[str, TimeOfDay]:
    """The times that were given, and the edition's for the rest."""
    given = {name: time for name, time in asdict(schedule).items() if time is not None}
    if not edition.long_day:
        return {name: time for name, time in (_SHORT_DAY | given).items() if name not in _ONLY_IN_THE_LONG_DAY}
    times = _LONG_DAY | given
    # A schedule that moves the usual times need not mention those that lie between them.
    fitted = {
        "queueing": min(TimeOfDay(2, 30), times["start"]),
        "pre_market": min(max(TimeOfDay(8), times["start"]), times["open"]),
        "opening_updates": min(max(TimeOfDay(8), times["start"]), times["open"]),
        "closing_updates": min(max(TimeOfDay(15), times["open"]), times["closing_cutoff"]),
        "limit_closing_cutoff": min(max(TimeOfDay(15, 59), times["closing_cutoff"]), times["close"]),
    }
    return times | fitted | given


def check_schedule(schedule: Schedule, edition: Edition) -> None:
    times = times_of_day(schedule, edition)
    for name in _ONLY_IN_THE_LONG_DAY:
        if name not in times and getattr(schedule, name) is not None:
            raise UserError(f"schedule.{name} needs --rules 2026, and the rules are those of {edition}")
    for names in _IN_ORDER:
        for earlier, later in pairwise(name for name in names if name in times):
            if times[earlier] > times[later]:
                raise UserError(f"schedule.{earlier} cannot be after schedule.{later}")


def trading_day(date: datetime.date, schedule: Schedule, edition: Edition = Edition.Y2016) -> TradingDay:
    if date.year not in _YEARS:
        raise UserError(f"{date} is outside the calendar, which runs from {_YEARS[0]} to {_YEARS[-1]}")
    if why := why_closed(date):
        raise UserError(f"{date} is not a trading day ({why}); the next is {next_trading_date(date)}")
    # The clocks change on Sundays, so a trading day has one offset throughout.
    midnight = int(datetime.datetime.combine(date, datetime.time(), EASTERN).timestamp()) * SECOND
    early = date in _holidays(date.year, "half_day")
    times = {name: midnight + since_midnight(time) for name, time in times_of_day(schedule, edition).items()}
    shift = min(0, times.pop("early_close") - times["close"]) * early
    afternoon = {name: max(times["open"], times[name] + shift) for name in _AFTERNOON if name in times}
    return TradingDay(date, midnight, **times | afternoon)
