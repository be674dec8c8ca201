"""Playing one round: each step in turn, and after each the comparison of the client's state with the truth."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from bzxsim import api
from engine.values.reasons import Refusal
from gateway.intake.requests import Script
from gateway.journal.tables import HeldRequest
from gateway.sessions.accounts import COMP_ID
from gateway.sessions.session import Session
from gateway.testbench.hunting import moves, requests
from gateway.testbench.hunting.belief import Belief
from gateway.testbench.hunting.conversation import Conversation
from gateway.testbench.hunting.driver import nonsense
from gateway.testbench.hunting.failure import Failure, Unplayable
from gateway.testbench.hunting.line import Line
from gateway.testbench.hunting.steps import COVERS, REQUESTS, Step
from gateway.testbench.hunting.story import Scene
from gateway.testbench.hunting.table import Cover, Table
from gateway.testbench.hunting.truth import Order, Truth
from gateway.testbench.hunting.venue import HOST, Venue

Source = Callable[[Table], Iterator[Step]]
"""A round's steps, each of which may depend on how the table stands when it is asked for."""

_MOST_TURNS = 200  # of Test Requests and logons, for the client to catch up after one step
_FIRST_POLL_S, _LAST_POLL_S = 0.0005, 0.05
_BOE_REPLAY_S = 0.01  # for a client to read Replay Complete, which its state need not show


@dataclass
class Outcome:
    scenes: list[Scene] = field(default_factory=list)
    failure: Failure | None = None
    began: bool = False  # whether the client logged on
    standard_error: str = ""
    unplayable: str = ""
    skipped: int = 0  # steps that were impossible
    declined: list[str] = field(default_factory=list)  # the reasons
    given: set[str] = field(default_factory=set)  # the fields that its states had
    unknown: set[str] = field(default_factory=set)  # and those that we do not know

    @property
    def steps(self) -> list[Step]:
        return [scene.step for scene in self.scenes]

    @property
    def failed(self) -> Failure:
        """The failure of a round that is known to have had one."""
        assert self.failure is not None
        return self.failure


@dataclass
class Round:
    """A `careful` round lets the client rest before each request, since its state need not show all that it books."""

    venue: Venue
    talk: Conversation
    careful: bool = False
    outcome: Outcome = field(default_factory=Outcome)

    async def play(self, source: Source, without: frozenset[str]) -> Outcome:
        outcome, self._exchange = self.outcome, self.venue.exchange
        try:
            await self._start(without)
            for step in source(self._table):
                if (fitted := self._table.fitted(step)) is None:
                    outcome.skipped += 1
                else:
                    await self._play(fitted)
            if self._table.cover is not None:
                await self._uncover()
        except Failure as failure:
            outcome.failure, outcome.standard_error = failure, self.talk.driver.standard_error
            if outcome.began:
                with contextlib.suppress(Failure, Unplayable):
                    self._look()
            else:
                failure.summary += self._why_refused()
        except Unplayable as why:
            outcome.unplayable = str(why)
        return outcome

    async def _start(self, without: frozenset[str]) -> None:
        venue, port = self.venue, await self.venue.open()
        await self.talk.driver.prepare()
        request = {"do": "start", "host": HOST, "port": port, "sender": venue.sender, "target": COMP_ID}
        answer = await self.talk.ask(request)
        cannot = answer.get("cannot") or []
        if not isinstance(cannot, list) or "order" in cannot or "state" in cannot or answer.get("declined"):
            raise nonsense("start", "a driver must take start, order and state, and cannot is a list of the others")
        session = await self.talk.until("start", self._client, self._never_logged_on)
        self._line, self._truth = Line(session), Truth(session, self._exchange.holds)
        lacking = {each for each in REQUESTS if each in cannot}
        self._table = Table(self._truth, self._exchange.market, session, without | lacking)
        self._latest: Order | None = None
        self._told = 0  # how many of the line's messages have their scene
        await self._catch_up()
        self._line.messages.clear()
        self._told, self.outcome.began = 0, True

    def _client(self) -> Session | None:
        self.talk.driver.check()
        return self.venue.client()

    # Steps

    async def _play(self, step: Step) -> None:
        table, scenes = self._table, self.outcome.scenes
        scenes.append(Scene(step))
        if step.do in COVERS:
            await self._cover(step)
        elif not await (self._request(step) if step.do in REQUESTS else self._move(step)):
            scenes.pop()
            return
        elif table.cover is not None:
            table.cover.steps += 1
        if table.cover is None:
            await self._compare()
        elif table.cover.steps >= table.cover.step.covers:
            await self._uncover()

    async def _request(self, step: Step) -> bool:
        """Returns False if the client declines."""
        truth, line, so_far = self._truth, self._line, self._line.requests
        self._table.refs.add(step.ref)
        if self.careful and truth.orders and self._table.cover is None:
            await asyncio.sleep(self.talk.patience.settle_s / 4)
        if (why := (await self.talk.ask(requests.for_the_driver(step))).get("declined")) is not None:
            self.outcome.declined.append(str(why)[:200])
            return False

        def arrived() -> HeldRequest | None:
            self._look()
            held = next(iter(truth.unclaimed()), None)
            if held is None and line.requests > so_far and line.session.problem is None:
                raise requests.refused(line.messages[-1].text)
            return held

        held = await self.talk.until("request", arrived, partial(requests.never_came, step))
        self._latest = requests.claim(truth, step, held)
        return step.held or await self._move(step)

    async def _move(self, step: Step) -> bool:
        """Returns False if the exchange refuses, as it does a fill outside the price bands."""
        exchange, order = self._exchange, self._truth.orders.get(step.ref)
        self._latest = order or self._latest
        try:
            if step.do == "close":
                await moves.close_the_day(exchange)
            elif step.do in ("halt", "reopen"):
                await exchange.queue.run(moves.about_a_symbol(exchange, step, order))
            elif order is not None:
                await exchange.queue.run(
                    self._perhaps_lost(moves.about_an_order(exchange, self._line.session, step, order))
                )
        except Refusal:
            return False
        if order is not None and step.do in ("pend", "duplicate"):
            order.news.append("a pending report" if step.do == "pend" else "a duplicate fill")
        self._look()
        return True

    def _perhaps_lost(self, move: Script[None]) -> Script[None]:
        cover = self._table.cover
        if cover is not None and cover.step.do == "lose" and not cover.steps:
            self._exchange.faults.add(api.Fault("skip_sequence"))
        try:
            yield from move
        finally:
            self._exchange.faults.clear()

    async def _cover(self, step: Step) -> None:
        """Keep back all that we send, so that the client cannot react until the covered steps are done."""
        await self._catch_up()
        assert self._line.session.connection is not None
        self._table.cover, self._line.is_cut = Cover(step), step.do == "disconnect"
        self._line.session.connection.outbox.pause()

    async def _uncover(self) -> None:
        cover, scenes, link = self._table.cover, self.outcome.scenes, self._line.session.connection
        assert cover is not None
        self._table.cover, self._line.is_cut = None, False
        scenes[-1 - cover.steps].step = replace(cover.step, covers=cover.steps)
        if cover.step.do == "lose" and not cover.steps:
            scenes.pop()
        if link is not None and cover.step.do == "lose":
            link.outbox.resume()
        elif link is not None:
            await self._exchange.queue.call(lambda: link.abort("the hunt cut the connection", silently=True))
        await self._compare(covered=True)

    def _look(self) -> None:
        """Bring the truth and the latest scene up to date. Raises `Failure` for what needs no comparison."""
        told, self.venue.told[:] = self.venue.told[:], []
        events = self._truth.learn(told)
        try:
            self._line.read()
        finally:
            if self.outcome.scenes:
                self.outcome.scenes[-1].add(events, self._line.messages[self._told :])
                self._told = len(self._line.messages)
        self.talk.driver.check()
        for order, event in events:
            requests.check_answer(order, event)

    # The comparison

    async def _compare(self, covered: bool = False) -> None:
        """Ask for the client's state until it agrees. It may book on another thread, so it gets time."""
        await self._catch_up()
        if "pending" in self._table.without and any(order.waiting for order in self._truth.orders.values()):
            return
        if self.outcome.scenes and self.outcome.scenes[-1].changes_nothing:
            # A slow client would agree now, and go wrong only when it has booked the message.
            await asyncio.sleep(2 * self.talk.patience.lag_s)
        began, pause_s, lag_s = time.monotonic(), _FIRST_POLL_S, 0.0
        while (failure := await self._disagreement()) is not None:
            failure.covered = covered
            if lag_s >= self.talk.patience.limit_s("state", self.talk.is_hasty(failure)):
                raise failure
            await asyncio.sleep(pause_s)
            await self._catch_up()
            pause_s, lag_s = min(2 * pause_s, _LAST_POLL_S), time.monotonic() - began
        self.talk.patience.learn("state", lag_s)

    async def _disagreement(self) -> Failure | None:
        answer = await self.talk.ask({"do": "state"})
        belief = Belief(answer)
        self.outcome.given |= belief.given()
        self.outcome.unknown |= belief.unknown
        return belief.disagreement(self._truth, self._latest)

    async def _catch_up(self) -> None:
        """Wait until the client is logged on, and has provably been told everything."""
        line, until = self._line, self.talk.until
        for _ in range(_MOST_TURNS):
            self._look()
            if line.session.connection is None:
                await until("logon", self._is_back, self._never_came_back)
                await asyncio.sleep(0 if line.session.has_pending_reports else _BOE_REPLAY_S)
            elif unasked := self._truth.unclaimed():
                if (order := requests.claim_unasked(self._truth, unasked[0])).waiting == unasked[:1]:
                    await self._move(Step("answer", ref=order.ref))
            elif line.has_been_told_everything:
                return
            elif line.needs_a_test_request:
                await self._exchange.queue.call(line.send_test_request)
            else:
                await until("test_request", self._has_news, self._never_caught_up)
        raise Failure("loop", "the client never caught up: it goes on asking for resends, or logging on, without end")

    def _is_back(self) -> bool:
        self._look()
        return self._line.session.connection is not None

    def _has_news(self) -> bool:
        return not self._is_back() or self._line.has_been_told_everything or self._line.needs_a_test_request

    # Silences

    def _why_refused(self) -> str:
        refused = self._exchange.sessions.refused
        return f"; we refused its logon: {refused[-1].reason}" if refused else ""

    def _never_logged_on(self, within: str) -> Failure:
        return Failure("silence", f"the client did not log on within {within}")

    def _never_came_back(self, within: str) -> Failure:
        summary = f"the client did not log on again within {within} of losing its connection"
        return Failure("silence", summary + self._why_refused())

    def _never_caught_up(self, within: str) -> Failure:
        summary = f"the client never caught up: no Heartbeat with our TestReqID (112) came within {within}"
        return Failure("silence", summary + (f"; {problem}" if (problem := self._line.session.problem) else ""))
