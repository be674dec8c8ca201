"""A scenario file. All of it is checked before any of it runs."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta, Struct, inspect

from bzxsim import api
from gateway.errors import UserError
from gateway.sessions.fix.versions import VERSIONS
from gateway.settings.model import CONFIG, MarketModel
from gateway.settings.toml import BOOLEANS, convert, keyword, read_toml, tidy_keys
from gateway.settings.wording import closest, nearest, one_of, shown
from gateway.testbench.action_steps import ACTION_KEYS, ActionCall, HeldFilter, WaitSeconds, pop_name, read_action
from gateway.testbench.conversations.lines import read_line
from gateway.testbench.matrices.catalogue import matrices

Table = dict[str, Any]

TURN_KEYS = ("request", "answer")
EXPECTATIONS: dict[str, type[Struct]] = {
    "expect_symbol": api.Symbol,
    "expect_book": api.Book,
    "expect_auction": api.Auction,
    "expect_order": api.Order,
}


class ExchangeOptions(Struct, forbid_unknown_fields=True):
    """How the scenario's own exchange starts. On a running one, the rules and the modes must agree."""

    date: datetime.date | None = None
    start: datetime.time | None = None
    rules: Literal[2011, 2012, 2014, 2016, 2026] | None = None
    seed: Annotated[int, Meta(ge=0)] | None = None
    any_symbol: bool | None = None
    autofill: bool | None = None
    order_states: Literal["bats", "standard"] | None = None
    luld: bool | None = None
    market_model: MarketModel | None = None


class Cancellation(Struct, forbid_unknown_fields=True):
    client_order_id: str


class ExpectedMessage(Struct, forbid_unknown_fields=True):
    """A message between the exchange and a user's client, by its FIX tags."""

    tags: dict[int, str]
    session: str | None = None
    direction: Literal["in", "out"] = "in"
    within: WaitSeconds = 10


_OWN_TABLES: dict[str, type[Struct]] = {
    "expect_held": HeldFilter,
    "cancel": Cancellation,
    "expect_message": ExpectedMessage,
}


class _Timing(Struct, forbid_unknown_fields=True):
    name: str = ""
    at: datetime.time | None = None
    by: Annotated[float, Meta(ge=0, le=86_400)] | None = None
    wait: WaitSeconds = 0
    refused: str | None = None


class _File(Struct, forbid_unknown_fields=True):
    step: list[Table]
    name: str = ""
    symbol: str | None = None
    exchange: ExchangeOptions | None = None
    symbols: list[api.NewSymbol] = []
    fix: str | float = "4.4"


class StepItem(NamedTuple):
    """An expectation, a `cancel`, or a `request` or an `answer` of a conversation."""

    key: str
    symbol: str
    body: Any


class ScenarioStep(NamedTuple):
    label: str
    timing: _Timing
    items: list[ActionCall | StepItem]


class Scenario(NamedTuple):
    name: str
    start: ExchangeOptions
    symbols: list[api.NewSymbol]
    steps: list[ScenarioStep]
    fix_version: str = "4.4"  # of its conversation

    def used_keys(self) -> set[str]:
        return {item.key for step in self.steps for item in step.items}


def shipped_scenarios() -> dict[str, Path]:
    """The shipped scenarios by name. They are in folders by what they need, so that one exchange can play a folder."""
    folder = CONFIG / "scenarios"
    patterns = "*.toml", "2026/*.toml", "incidents/*.toml"
    return {path.stem: path for pattern in patterns for path in sorted(folder.glob(pattern))}


def _located(path: Path) -> Path:
    """A file of the user's, or else the shipped scenario of that name."""
    if path.exists():
        return path
    shipped = shipped_scenarios()
    if found := next((file for name, file in shipped.items() if keyword(name) == keyword(path.name)), None):
        return found
    if path.suffix or path.parent != Path():
        return path
    meant = closest(path.name, [*shipped, "matrices", *(name for matrix in matrices() for name in matrix.names)])
    advice = f"did you mean {meant}?" if meant else f"the shipped ones are {', '.join(shipped)}"
    raise UserError(f"there is no file or shipped scenario {path.name[:70]!r}; {advice}")


def read_scenario(path: Path) -> Scenario:
    path = _located(path)
    file = convert(read_toml(path), _File, str(path))
    default_symbol = file.symbol or (file.symbols[0].symbol if file.symbols else None)
    start, steps = file.exchange or ExchangeOptions(), []
    latest = start.start or datetime.time()
    for number, table in enumerate(file.step, 1):
        step = _step(f"{path}, step {number}", number, table, default_symbol)
        if step.timing.at is not None:
            if step.timing.at < latest:
                raise UserError(f"{path}, step {number}: {step.timing.at} is before {latest}; time only goes forward")
            latest = step.timing.at
        steps.append(step)
    start.start = start.start or min(filter(None, (datetime.time(9), *(step.timing.at for step in steps))))
    if (version := str(file.fix).upper().removeprefix("FIX.")) not in VERSIONS:
        raise UserError(f"{path}: fix must be {one_of(VERSIONS)}, not {shown(file.fix)}")
    return Scenario(file.name or path.stem, start, file.symbols, steps, version)


def _step(where: str, number: int, table: Table, default_symbol: str | None) -> ScenarioStep:
    table = tidy_keys(table, f"{where}: ")
    given = {key: table.pop(key) for key in _Timing.__struct_fields__ if key in table}
    timing = convert(given, _Timing, where) if given else _Timing()
    if timing.at is not None and timing.by is not None:
        raise UserError(f"{where}: give at or by, not both")
    keys = [*ACTION_KEYS, *EXPECTATIONS, *_OWN_TABLES, *TURN_KEYS]
    items: list[ActionCall | StepItem] = []
    for key, value in table.items():
        if key not in keys:
            raise UserError(f"{where}: unknown key {key!r}; {nearest(key, [*keys, *_Timing.__struct_fields__])}")
        for entry in value if isinstance(value, list) else [value]:
            if key in TURN_KEYS:
                items.append(StepItem(key, "", read_line(f"{where}, {key}", entry, key == "request")))
            elif isinstance(entry, dict):
                items.append(_item(f"{where}, {key}", key, entry, default_symbol))
            else:
                raise UserError(f"{where}: {key} takes a table, as in {key} = {{ ... }}")
    if timing.refused is not None and sum(not item.key.startswith(("expect_", "request")) for item in items) != 1:
        raise UserError(f"{where}: refused needs exactly one action")
    return ScenarioStep(f"step {number}" + (f": {timing.name}" if timing.name else ""), timing, items)


def _item(where: str, key: str, table: Table, default_symbol: str | None) -> ActionCall | StepItem:
    table = tidy_keys(table, f"{where}: ")
    if "tags" in table:
        table["tags"] = _fix_tags(table["tags"], nullable=key in ("send", "fill", "reject"))
    if key in ACTION_KEYS:
        return read_action(where, key, table, default_symbol)
    if key in _OWN_TABLES:
        return StepItem(key, "", convert(table, _OWN_TABLES[key], where))
    if key == "expect_order":
        if "client_order_id" not in table:
            raise UserError(f"{where}: it needs a client_order_id")
        return StepItem(key, "", _expected(where, table, inspect.type_info(api.Order)))
    symbol = pop_name(where, table, "symbol", default_symbol)
    if not table:
        raise UserError(f"{where}: it expects nothing")
    return StepItem(key, symbol, _expected(where, table, inspect.type_info(EXPECTATIONS[key])))


def _fix_tags(tags: object, nullable: bool) -> object:
    """A table or pairs of tags, with their values as FIX has them. TOML has no null of its own."""

    def text(value: object) -> str | None:
        return None if nullable and value == "null" else "NY"[value] if isinstance(value, bool) else str(value)

    if isinstance(tags, dict):
        return {tag: text(value) for tag, value in tags.items()}
    if isinstance(tags, list):
        return [[*pair[:1], *map(text, pair[1:])] if isinstance(pair, list) else pair for pair in tags]
    return tags


def _expected(where: str, expected: object, info: inspect.Type) -> object:
    """An expectation with its keys checked, and with keys and keywords spelled as the API spells them."""
    for option in info.types if isinstance(info, inspect.UnionType) else (info,):
        if isinstance(option, inspect.ListType) and isinstance(expected, list):
            return [_expected(where, each, option.item_type) for each in expected]
        if isinstance(option, inspect.StructType) and isinstance(expected, dict):
            fields = {field.name: field.type for field in option.fields}
            table = tidy_keys(expected, f"{where}: ")
            for key in table:
                if key not in fields:
                    raise UserError(f"{where}: unknown key {key!r}; {nearest(key, list(fields))}")
            return {key: _expected(where, value, fields[key]) for key, value in table.items()}
        if isinstance(option, inspect.LiteralType) and isinstance(expected, str):
            return keyword(expected)
        if isinstance(option, inspect.BoolType) and isinstance(expected, str):
            return BOOLEANS.get(keyword(expected), expected)
    return expected
