"""Playing our side of one path through a matrix, and checking each row."""

import contextlib
from collections.abc import AsyncIterator, Callable

from bzxsim import ApiError, AsyncExchange, api, routes
from bzxsim.transcript import printable, traffic_line
from gateway.errors import UserError
from gateway.settings.trading_days import next_trading_date
from gateway.testbench.checks import Check
from gateway.testbench.matrices import requests
from gateway.testbench.matrices.catalogue import MESSAGE_TYPES, FixFields, MatrixPath, MatrixRow
from gateway.testbench.matrices.reports import Bindings
from gateway.testbench.matrices.traffic_reader import AUTOMATIC_REPLY_S, CheckFailed, TrafficReader, poll, tags_of
from gateway.testbench.progress import jump

Send = Callable[[str, FixFields], None]


def _is_request(tags: FixFields) -> bool:
    return tags[35] in MESSAGE_TYPES.values()


class MatrixPlayer:
    """Plays our side of a matrix. With no `send`, a person or a program is asked for each request."""

    def __init__(
        self, exchange: AsyncExchange, traffic: TrafficReader, timeout_s: float, send: Send | None = None
    ) -> None:
        self._exchange, self._traffic, self._timeout_s, self._send = exchange, traffic, timeout_s, send
        self._bindings = Bindings(traffic.version)
        self._order_id = ""

    async def play(self, path: MatrixPath) -> AsyncIterator[Check]:
        """Play a path up to the first row that fails, since the later ones build on it."""
        if self._traffic.begin_string in ("FIX.4.0", "FIX.4.1"):
            cause = f"{self._traffic.begin_string} lacks states that the matrices use"
            raise UserError(f"{path.name} cannot be played with this client: {cause}; log on with FIX 4.2 or later")
        if path.matrix.needs and self._traffic.session.protocol != "fix_plain":
            plain = self._exchange.addresses["fix_plain"]
            raise UserError(f"{path.name} is played on the plain FIX port, {plain}, and not on the BATS port")
        rows, label = path.rows(self._traffic.version), "setting up"
        try:
            async with self._staged(sum(row.is_held for row in rows)):
                for row in rows:
                    label = " | ".join(filter(None, (str(row), row.report)))
                    await (self._await_request(row) if row.verb in MESSAGE_TYPES else self._act(row))
                    if row.report:
                        await self._await_report(row.report)
                    yield Check(label, True)
                label = "nothing else was sent, and nothing was rejected"
                await self._traffic.ping(min(AUTOMATIC_REPLY_S, self._timeout_s))
                if extra := self._traffic.take("out", self._is_report) or self._traffic.take("in", _is_request):
                    raise CheckFailed(f"the matrix has no row for {traffic_line(extra)}")
                yield Check(label, True)
        except (CheckFailed, ApiError) as failure:
            yield Check(label, False, str(failure))

    @contextlib.asynccontextmanager
    async def _staged(self, requests_to_hold: int) -> AsyncIterator[None]:
        """Stop the clock and autofill, and add a hold rule, which ends by its count unless a row fails."""
        exchange = self._exchange
        status = await exchange.status()
        autofill = await exchange.autofill_rules()
        holds = await exchange.holds()
        await exchange.set_speed(0)
        try:
            await exchange.clear_autofill()
            if status.session in ("closed", "after_hours"):
                await self._open_the_market()
            await exchange.hold(session=self._traffic.session.id, count=requests_to_hold)
            yield
        except BaseException:
            for held in reversed(await self._held()):
                await exchange.reject(held.id, text="the matrix has ended")
            if await exchange.holds() != holds:
                await exchange.clear_holds()
                for hold in holds:
                    await exchange.call(routes.HOLD, hold)
            raise
        finally:
            await exchange.clear_autofill()
            for rule in autofill:
                await exchange.call(routes.AUTOFILL, rule)
            await exchange.set_speed(status.speed)

    async def _open_the_market(self) -> None:
        status = await self._exchange.status()
        date = status.date if status.time < status.open else next_trading_date(status.date)
        await jump(self._exchange, api.ClockChange(to=status.open, date=date))

    async def _held(self) -> list[api.Held]:
        session = self._traffic.session
        return [held for held in await self._exchange.held() if held.session in (session.id, session.name)]

    async def _held_as(self, role: str) -> api.Held:
        async def look() -> api.Held | None:
            return next((held for held in await self._held() if held.client_order_id == self._bindings.ids[role]), None)

        return await poll(look, f"held request {self._bindings.ids[role]}", min(AUTOMATIC_REPLY_S, self._timeout_s))

    async def _await_request(self, row: MatrixRow) -> None:
        asked = requests.prompt(row, self._bindings)
        if self._send is None:
            print(f"  next  {printable(asked)}", flush=True)
        else:
            self._send(MESSAGE_TYPES[row.verb], requests.compose(row, self._bindings))
        entry = await self._traffic.next("in", _is_request, f"request from your client ({asked})", self._timeout_s)
        if faults := requests.take(row, self._bindings, tags_of(entry)):
            raise CheckFailed("\n".join([f"that is not the request to {asked}", *faults, traffic_line(entry)]))
        if row.is_held:
            try:
                await self._held_as(row.roles[0])
            except CheckFailed:
                answer = await self._traffic.next(
                    "out", self._is_report, "hold on that request, and no answer to it", 0
                )
                raise CheckFailed(f"the exchange could not take that request: {traffic_line(answer)}") from None

    def _is_report(self, tags: FixFields) -> bool:
        return tags[35] in ("8", "9") and tags.get(11) in self._bindings.ids.values()

    async def _await_report(self, report: str) -> None:
        entry = await self._traffic.next("out", self._is_report, "such report", min(AUTOMATIC_REPLY_S, self._timeout_s))
        tags = tags_of(entry)
        if faults := self._bindings.differences(report, tags):
            raise CheckFailed("\n".join([*faults, traffic_line(entry)]))
        self._order_id = tags[37].removeprefix("NONE") or self._order_id

    async def _act(self, row: MatrixRow) -> None:
        exchange, bindings = self._exchange, self._bindings
        match [row.verb, *row.words]:
            case ["pend" | "release" | "reject" as verb, role]:
                await exchange.call(routes.ACTIONS[verb], held_id=(await self._held_as(role)).id)
            case ["fill", shares, *price]:
                body = api.Fill(int(shares), str(bindings.price(price[0])) if price else None)
                await exchange.call(routes.FILL, body, order_id=self._order_id)
            case ["autofill", percent]:
                await exchange.autofill(session=self._traffic.session.id, percent=int(percent))
            case ["decline", shares]:
                await exchange.decline(self._order_id, int(shares))
            case ["withdraw"]:
                await exchange.cancel_order(self._order_id)
            case ["break", letter]:
                await exchange.break_trade(bindings.executions[letter])
            case ["correct", letter, shares, points]:
                await exchange.correct_trade(bindings.executions[letter], bindings.price(points), shares=int(shares))
            case ["wait", seconds]:
                await exchange.advance_by(int(seconds))
            case ["close"]:
                await jump(exchange, api.ClockChange(to=(await exchange.status()).close))
            case ["morning"]:
                await self._open_the_market()
            case ["halt"]:
                await exchange.halt(bindings.order[55])
            case ["resume"]:
                if (await exchange.resume(bindings.order[55])).state == "quote_only":
                    await exchange.run_auction(bindings.order[55])
