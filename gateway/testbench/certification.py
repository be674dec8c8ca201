"""`bzxsim certify`: the checklist. It provokes the client through the API and reads the answers in its traffic."""

import contextlib
import secrets
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import takewhile

from bzxsim import ApiError, AsyncExchange, api
from bzxsim.transcript import printable, review_lines, traffic_line
from gateway.errors import UserError
from gateway.testbench.checks import Check
from gateway.testbench.matrices.catalogue import FixFields, paths_named
from gateway.testbench.matrices.player import MatrixPlayer
from gateway.testbench.matrices.traffic_reader import (
    AUTOMATIC_REPLY_S,
    CheckFailed,
    TrafficReader,
    logged_on,
    poll,
    tags_of,
)
from gateway.testbench.modes import require_simulated_clock
from gateway.testbench.progress import jump

_RACES = {
    "an order that stays pending": "pending-new",
    "a cancel that loses to a fill": "D5",
    "a fill while a replace is pending": "D7",
    "a rejected replace": "D15",
}


def _say(text: str) -> None:
    print(f"  next  {printable(text)}", flush=True)


def _kind(report: FixFields) -> str:
    """A report's ExecType, or its OrdStatus in FIX 4.0, which has no ExecType, OrigClOrdID or LeavesQty."""
    return report.get(150, report[39])


def _by_user(report: FixFields) -> bool:
    return report.get(58, "").startswith("U:")


def _is_over(report: FixFields) -> bool:
    return report[151] == "0" if 151 in report else report[39] in ("2", "4")


class Certification:
    def __init__(self, exchange: AsyncExchange, name: str | None, timeout_s: float) -> None:
        self._exchange, self._name, self._timeout_s = exchange, name, timeout_s
        self._session = ""
        self._seen: list[api.Traffic] = []
        self._evidence: list[str] = []
        self._said: set[str] = set()

    async def run(self, races: bool = False) -> list[Check]:
        steps: dict[str, Callable[[], Awaitable[None]]] = {
            "logon": self._logon,
            "heartbeat": self._heartbeat,
            "answering a resend request": self._resend,
            "recovering a gap": self._gap,
            "order": self._order,
            "cancel": self._cancel,
            "replace": self._replace,
            "partial fill": self._partial_fill,
            **{name: partial(self._race, matrix) for name, matrix in _RACES.items() if races},
            "auction order": self._auction_order,
            "reconnect": self._reconnect,
        }
        if races:
            await require_simulated_clock(self._exchange, "--races")
        if (await self._exchange.status()).clock == "wall":
            print("The auction order is left out, because this exchange's clock cannot jump.", flush=True)
            del steps["auction order"]
        checks = []
        for name, step in steps.items():
            self._evidence, start = [], len(self._seen)
            try:
                if name != "logon" and not self._session:
                    raise CheckFailed("no client logged on")
                await step()
                self._check_for_rejects(start)
                checks.append(Check(name, True, "\n".join(self._evidence)).printed())
            except (CheckFailed, ApiError, UserError) as failure:
                lately = [traffic_line(entry) for entry in self._seen[start:][-3:]]
                checks.append(Check(name, False, "\n".join([str(failure), *lately])).printed())
        await self._review()
        return checks

    async def _review(self) -> None:
        """The review is no check, so it changes neither the count nor the exit status."""
        with contextlib.suppress(ApiError):  # a reset of the exchange has taken the session away
            if self._session:
                print("", *review_lines(await self._exchange.review(self._session)), sep="\n")
        print("This has not checked what your client believes about its orders; bzxsim hunt does.", flush=True)

    async def _refresh(self) -> int:
        self._seen += await self._exchange.traffic(self._session, self._seen[-1].number if self._seen else 0)
        return len(self._seen)

    async def _expect(
        self, direction: str, fits: Callable[[FixFields], bool], what: str, since: int = 0, automatic: bool = False
    ) -> FixFields:
        async def look() -> api.Traffic | None:
            await self._refresh()
            return next((e for e in self._seen[since:] if e.direction == direction and fits(tags_of(e))), None)

        entry = await poll(look, what, min(self._timeout_s, AUTOMATIC_REPLY_S) if automatic else self._timeout_s)
        self._evidence.append(traffic_line(entry))
        return tags_of(entry)

    def _check_for_rejects(self, since: int) -> None:
        for entry in self._seen[since:]:
            if entry.direction == "in" and tags_of(entry).get(35) in ("3", "j"):
                raise CheckFailed(f"your client rejected a message of ours: {traffic_line(entry)}")

    async def _ping(self, quietly: bool = False) -> None:
        """Send a Test Request. Its answer also shows that the client has read all that came before."""
        token, kept = secrets.token_hex(4), len(self._evidence)
        await self._exchange.fault("test_request", self._session, text=token)
        await self._expect(
            "in", lambda t: (t.get(35), t.get(112)) == ("0", token), "Heartbeat with our TestReqID", automatic=True
        )
        if quietly:
            del self._evidence[kept:]

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _say(text)

    async def _logon(self) -> None:
        _say(f"log on at {self._exchange.addresses['fix']}, with TargetCompID BATS")

        async def look() -> api.Session | None:
            known = await self._exchange.sessions()
            for refusal in known.refused:
                self._say_once(f"a logon was refused: {refusal.reason}")
            if (found := logged_on(known, self._name)) is None and (other := logged_on(known, None)):
                self._say_once(f"{other.name} is logged on, but this waits for {self._name}")
            return found

        session = await poll(look, "Logon", self._timeout_s)
        self._session = session.id
        await self._refresh()
        logons = [index for index, e in enumerate(self._seen) if e.direction == "in" and tags_of(e).get(35) == "A"]
        del self._seen[: logons[-1] if logons else 0]
        self._evidence.append(traffic_line(self._seen[0]) if logons else f"{session.name} is logged on")

    async def _heartbeat(self) -> None:
        await self._ping()

    async def _resend(self) -> None:
        since = await self._refresh()
        await self._exchange.fault("resend_request", self._session)
        await self._expect(
            "in", lambda t: t.get(43) == "Y" and t.get(34) == "1", "resend or gap fill from 1", since, True
        )
        await self._ping(quietly=True)

    async def _gap(self) -> None:
        since = await self._refresh()
        await self._exchange.fault("skip_sequence", self._session, count=1)
        for _ in range(2):  # the first is lost, and the second shows it
            await self._exchange.fault("test_request", self._session)
        await self._expect(
            "in", lambda t: t.get(35) == "2", "Resend Request for the message that we withheld", since, True
        )
        await self._ping(quietly=True)

    async def _report(self, fits: Callable[[FixFields], bool], what: str, since: int = 0) -> FixFields:
        tags = await self._expect("out", lambda t: t.get(35) == "8" and fits(t), what, since)
        await self._ping(quietly=True)
        return tags

    async def _order(self) -> None:
        _say("send a limit order that will rest, such as buy 200 ZVZZT at 9.00")
        await self._report(lambda t: _kind(t) == "0" and t.get(40) == "2", "accepted limit order")

    async def _cancel(self) -> None:
        _say("cancel an open order")
        await self._report(lambda t: _kind(t) == "4" and (41 in t if 150 in t else _by_user(t)), "accepted cancel")

    async def _replace(self) -> None:
        _say("send another such order, then replace its price or size")
        await self._report(lambda t: _kind(t) == "5", "accepted replace")

    async def _open_order(self, fits: Callable[[api.Order], bool], what: str) -> api.Order:
        async def look() -> api.Order | None:
            return next((order for order in await self._exchange.orders(self._session, limit=100) if fits(order)), None)

        return await poll(look, what, self._timeout_s)

    async def _partial_fill(self) -> None:
        _say("leave a limit order of 2 shares or more on the book; we will fill half")
        order = await self._open_order(
            lambda o: o.ranked is not None and o.place == "continuous" and o.shares > 1, "resting order"
        )
        book, since = await self._exchange.book(order.symbol), await self._refresh()
        queue = book.bids if order.side == "buy" else book.asks
        ahead = sum(other.shares for other in takewhile(lambda other: other.order_id != order.order_id, queue))
        shares, sweep = ahead + order.shares // 2, {18: "f"}
        await self._exchange.enter_order(
            order.symbol, _contra(order), shares, order.ranked, time_in_force="ioc", tags=sweep
        )
        await self._report(lambda t: t[39] == "1" and t[37] == order.order_id, "partial fill", since)

    async def _race(self, matrix: str) -> None:
        traffic = await TrafficReader.join(self._exchange, self._session, self._timeout_s)
        checks = [
            check async for check in MatrixPlayer(self._exchange, traffic, self._timeout_s).play(paths_named(matrix)[0])
        ]
        await self._refresh()
        if not checks[-1].passed:
            raise CheckFailed(f"{checks[-1].name}: {checks[-1].evidence}")
        self._evidence += [check.name for check in checks]

    async def _auction_order(self) -> None:
        _say("send a market-on-close order (40=1, 59=7), or a market-on-open one (59=2); we will run its auction")
        order = await self._open_order(lambda o: o.time_in_force in ("on_open", "on_close"), "auction order")
        exchange, since = self._exchange, await self._refresh()
        await exchange.enter_order(order.symbol, _contra(order), order.shares, time_in_force=order.time_in_force)
        status = await exchange.status()
        await jump(exchange, api.ClockChange(to=status.open if order.time_in_force == "on_open" else status.close))
        await self._report(lambda t: t[37] == order.order_id and _is_over(t), "auction result", since)

    async def _reconnect(self) -> None:
        _say("we are dropping the connection; log on again")
        since = await self._refresh()
        await self._exchange.fault("disconnect", self._session)
        await self._expect("out", lambda t: t.get(35) == "A" and t.get(43) != "Y", "second Logon", since)
        await self._ping(quietly=True)
        if any(tags_of(entry).get(141) == "Y" for entry in self._seen[since:]):
            self._evidence.append(
                "note: it reset its sequence numbers (141=Y), which forgoes reports sent while it was away"
            )


def _contra(order: api.Order) -> api.SideName:
    return "sell" if order.side == "buy" else "buy"
