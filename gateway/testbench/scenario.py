"""Playing a scenario, through the public API alone."""

import asyncio
import contextlib
import datetime
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from msgspec import Struct

from bzxsim import ApiError, AsyncExchange, api, routes
from bzxsim.transcript import printable, traffic_line
from gateway.errors import UserError
from gateway.testbench.action_steps import ActionCall
from gateway.testbench.checks import Check
from gateway.testbench.conversations.player import Client, ConversationPlayer, conversation, message_name
from gateway.testbench.modes import require_modes, require_simulated_clock
from gateway.testbench.progress import jump
from gateway.testbench.scenario_file import TURN_KEYS, ExpectedMessage, Scenario, ScenarioStep, StepItem

_ANY_CLIENT = Client()
# A recorded message may be of any size that an exchange can be set to take.
_ROOMY = {"limits": {"message_bytes": 65_535, "api_body_bytes": 1 << 20}}


def play_alone(scenario: Scenario, pace: float) -> list[Check]:
    given = {name: getattr(scenario.start, name) for name in scenario.start.__struct_fields__}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    options.pop("autofill", None)  # `play` adds the rule

    async def main() -> list[Check]:
        async with AsyncExchange(**options, config=_ROOMY) as exchange:
            return await play(scenario, exchange, pace, False, Client(built_in=True))

    try:
        return asyncio.run(main())
    except RuntimeError as error:
        raise UserError(str(error)) from None


async def play(
    scenario: Scenario, exchange: AsyncExchange, pace: float, reset: bool, client: Client = _ANY_CLIENT
) -> list[Check]:
    """Play a scenario, whose name is printed once all is ready for its first step.

    A refused action ends it, and so does a request that differs; a missed expectation does not.
    """
    checks: list[Check] = []
    async with contextlib.AsyncExitStack() as stack:
        await _prepare(scenario, exchange, reset, stack)
        talk = None
        if not scenario.used_keys().isdisjoint(TURN_KEYS):
            talk = await stack.enter_async_context(conversation(exchange, scenario.fix_version, client))
        waits = f"\n  next  waiting for {printable(talk.waiting_for())}" if talk and not client.built_in else ""
        print(printable(scenario.name) + waits, flush=True)
        player = _ScenarioPlayer(exchange, talk)
        for step in scenario.steps:
            try:
                checks += [check.printed() for check in await player.step(step)]
            except ApiError as error:
                return [*checks, Check(step.label, False, f"refused: {error}").printed()]
            if player.has_diverged:
                return checks
            await asyncio.sleep(pace)
        return checks if talk is None else [*checks, (await talk.finish()).printed()]


async def _prepare(scenario: Scenario, exchange: AsyncExchange, reset: bool, stack: contextlib.AsyncExitStack) -> None:
    status = await exchange.status()
    if scenario.start.rules not in (None, int(status.rules)):
        raise UserError(f"{scenario.name} needs the {scenario.start.rules} rules; the exchange has {status.rules}")
    if scenario.start.luld not in (None, status.luld):
        flag = "--luld" if scenario.start.luld else "--no-luld"
        raise UserError(f"{scenario.name} needs an exchange that was started with {flag}")
    if (model := scenario.start.market_model) not in (None, status.market_model):
        raise UserError(f"{scenario.name} needs an exchange that was started with --market-model {model}")
    await require_modes(exchange, scenario.name, scenario.start.order_states, scenario.start.any_symbol)
    moves_clock = any(step.timing.at is not None or step.timing.by is not None for step in scenario.steps)
    wall = status.clock == "wall"
    if moves_clock:
        await require_simulated_clock(exchange, scenario.name)
    if reset:
        await exchange.reset(None if wall else str(scenario.start.start))
    if scenario.start.autofill:
        await exchange.autofill()
    keys = scenario.used_keys()
    only_talks = bool(keys) and keys.issubset(TURN_KEYS) and not moves_clock
    if not (only_talks or wall):  # a conversation alone leaves the market be
        await exchange.set_speed(0)
        stack.push_async_callback(exchange.set_speed, status.speed)
    try:
        known = {symbol.symbol for symbol in await exchange.symbols()} if scenario.symbols else set()
        for new in scenario.symbols:
            if new.symbol not in known:
                await exchange.call(routes.ADD_SYMBOL, new)
    except ApiError as error:
        raise UserError(f"{scenario.name}, symbols: {error}") from None


class _ScenarioPlayer:
    def __init__(self, exchange: AsyncExchange, talk: ConversationPlayer | None) -> None:
        self._exchange, self._talk = exchange, talk
        self.has_diverged = False  # whether the client has left the conversation
        self._matched: set[tuple[str, int]] = set()  # a message meets only one expectation

    async def step(self, step: ScenarioStep) -> list[Check]:
        timing, checks = step.timing, []
        if timing.at is not None:
            await jump(self._exchange, api.ClockChange(to=str(timing.at)))
        elif timing.by is not None:
            await jump(self._exchange, api.ClockChange(by=timing.by))
        for item in step.items:
            label = f"{step.label} ({item.key})"
            if self._talk is not None and item.key == "request" and isinstance(item, StepItem):
                checks.append(await self._talk.expect(f"{step.label} ({message_name(item.body)})", item.body))
                if not checks[-1].passed:
                    self.has_diverged = True
                    return checks
            elif isinstance(item, StepItem) and item.key.startswith("expect_"):
                checks.append(Check(label, *await self._expect(item)))
            elif timing.refused is None:
                await self._act(item)
            else:
                try:
                    await self._act(item)
                    checks.append(Check(label, False, "expected a refusal, but it was accepted"))
                except ApiError as error:
                    checks.append(Check(label, timing.refused in str(error), f"refused: {error}"))
        await asyncio.sleep(timing.wait)
        return checks

    async def _act(self, item: ActionCall | StepItem) -> None:
        if isinstance(item, ActionCall):
            await item.run(self._exchange)
            return
        if self._talk is not None and item.key == "answer":
            await self._talk.answer(item.body)
            return
        orders = await self._exchange.orders("api", item.body.client_order_id)
        if not orders:
            raise ApiError(404, f"the scenario has no order {item.body.client_order_id}")
        await self._exchange.cancel_order(orders[0].order_id)

    async def _expect(self, item: StepItem) -> tuple[bool, str]:
        """Whether the expectation is met, and the evidence."""
        if item.key == "expect_message":
            return await self._await_message(item.body)
        try:
            if item.key == "expect_held":
                await item.body.find(self._exchange, routes.HELD)
                return True, ""
            differences = await self._compare(item)
        except ApiError as error:
            return False, str(error)
        return not differences, "\n".join(differences)

    async def _compare(self, item: StepItem) -> list[str]:
        exchange, expected = self._exchange, dict(item.body)
        actual: object
        if item.key == "expect_order":
            found = await exchange.orders(str(expected.pop("session", "api")), str(expected["client_order_id"]))
            actual = found[0] if found else None
        elif item.key == "expect_auction":
            which: Any = {"coming": "coming", "done": "latest"}.get(str(expected.get("status")))
            actual = await exchange.auction(item.symbol, which)
        else:
            actual = await (exchange.book(item.symbol) if item.key == "expect_book" else exchange.symbol(item.symbol))
        return list(_differences(item.key.removeprefix("expect_"), expected, actual))

    async def _await_message(self, expected: ExpectedMessage) -> tuple[bool, str]:
        wanted = {(str(tag), value) for tag, value in expected.tags.items()}
        deadline = asyncio.get_running_loop().time() + expected.within
        while True:
            for session in (await self._exchange.sessions()).sessions:
                for entry in await self._traffic(session, expected.session):
                    fresh = (session.id, entry.number) not in self._matched and entry.direction == expected.direction
                    if fresh and wanted <= {(field.tag, field.value) for field in entry.fields}:
                        self._matched.add((session.id, entry.number))
                        return True, traffic_line(entry)
            if asyncio.get_running_loop().time() >= deadline:
                tags = " ".join(f"{tag}={value}" for tag, value in expected.tags.items())
                return False, f"no message {expected.direction} with {tags} within {expected.within:g} s"
            await asyncio.sleep(0.05)

    async def _traffic(self, session: api.Session, name: str | None) -> list[api.Traffic]:
        return await self._exchange.traffic(session.id) if name in (None, session.id, session.name) else []


def _differences(path: str, expected: object, actual: object) -> Iterator[str]:
    """How an answer differs. A table names only the fields that matter; a list must match whole; "none" is null."""
    if isinstance(expected, dict) and isinstance(actual, Struct):
        for key, value in expected.items():
            yield from _differences(f"{path}.{key}", value, getattr(actual, key))
    elif isinstance(expected, list) and isinstance(actual, list):
        if len(expected) != len(actual):
            yield f"{path}: expected {len(expected)} entries, got {len(actual)}"
        for index, pair in enumerate(zip(expected, actual, strict=False)):
            yield from _differences(f"{path}[{index}]", *pair)
    elif not _same(expected, actual):
        yield f"{path}: expected {expected}, got {'none' if actual is None else actual}"


def _same(expected: object, actual: object) -> bool:
    if actual is None:
        return expected == "none"
    if isinstance(actual, Decimal):
        try:
            return Decimal(str(expected)) == actual
        except InvalidOperation:
            return False
    text = expected.isoformat() if isinstance(expected, datetime.time) else str(expected)
    return expected == actual or str(actual) in (text, f"{text}:00")
