"""Playing the requests and answers of a conversation. A hold rule swallows the requests, so the engine sees none."""

import asyncio
import contextlib
import secrets
from collections import Counter, deque
from collections.abc import AsyncIterator
from typing import NamedTuple

from bzxsim import ApiError, AsyncExchange, api, routes
from bzxsim.transcript import message_line, printable
from bzxsim.wire import fix, fix_names
from gateway.errors import UserError
from gateway.testbench.builtin_client import BuiltinClient, builtin_client
from gateway.testbench.checks import Check
from gateway.testbench.conversations.lines import ANY_VALUE, ENVELOPE, Fields, first_values
from gateway.testbench.conversations.matching import Bindings, side_by_side
from gateway.testbench.matrices.traffic_reader import AUTOMATIC_REPLY_S, CheckFailed, logged_on, poll

_PROMPT_S = 1.0  # a request that takes longer is described, for a person who is to send it
_LAST_WORD_S = 0.25  # for a request that the last answer provokes
_CONFIRM_S = 2.0
_SUB_IDS = {"50": "57", "57": "50"}


class Client(NamedTuple):
    """Who plays the client. With `confirm`, a Test Request at the end shows that it has read every answer."""

    session: str | None = None
    built_in: bool = False
    timeout_s: float = 120
    confirm: bool = False


@contextlib.asynccontextmanager
async def conversation(exchange: AsyncExchange, version: str, client: Client) -> AsyncIterator["ConversationPlayer"]:
    async with contextlib.AsyncExitStack() as stack:
        built_in = None
        if client.built_in:
            built_in = await stack.enter_async_context(builtin_client(exchange, "fix_plain", version))
            client = client._replace(session=built_in.name, timeout_s=min(client.timeout_s, AUTOMATIC_REPLY_S))
        player = ConversationPlayer(exchange, version, client, built_in)
        stack.push_async_callback(player.stop_swallowing)
        await player.begin()
        yield player


class ConversationPlayer:
    def __init__(self, exchange: AsyncExchange, version: str, client: Client, built_in: BuiltinClient | None) -> None:
        self._exchange, self._version, self._client, self._built_in = exchange, version, client, built_in
        self._session: api.Session | None = None
        self._swallowing: list[str | None] = []  # the sessions that our rules name
        self._bindings = Bindings()
        self._unread: deque[Fields] = deque()
        self._read = 0
        self._latest_request: dict[str, str] = {}
        self._answers: list[Fields] = []  # as the built-in client should get them

    # Finding the client

    async def begin(self) -> None:
        """Add the rule before the client is here, since it may send an order with its Logon."""
        self._session = await self._look_for_client()
        await self._swallow(self._client.session if self._session is None else self._session.id)

    def waiting_for(self) -> str:
        if self._session is not None:
            return f"the requests of {self._session.name}"
        return f"{self._client.session or 'a client'} to log on at {self._exchange.addresses['fix_plain']}"

    async def _look_for_client(self) -> api.Session | None:
        known = await self._exchange.sessions()
        if self._client.session is not None:
            return logged_on(known, self._client.session)
        plain = [each for each in known.sessions if each.state == "logged_on" and each.protocol == "fix_plain"]
        if len(plain) > 1:
            names = ", ".join(each.name for each in plain[:10])
            raise UserError(f"several clients are logged on at the plain port: {names}; name yours with --session")
        return next(iter(plain), None)

    async def _swallow(self, name: str | None) -> None:
        await self._exchange.call(routes.CLEAR_HOLDS, swallow=True, session=name)  # one that a killed player has left
        self._swallowing.append(name)
        await self._exchange.hold(session=name, swallow=True)

    async def stop_swallowing(self, keep: int = 0) -> None:
        while len(self._swallowing) > keep:
            await self._exchange.call(routes.CLEAR_HOLDS, swallow=True, session=self._swallowing.pop(0))

    async def _join(self) -> api.Session:
        if self._session is None:
            self._session = await poll(self._look_for_client, "Logon", self._client.timeout_s)
            if self._session.id not in self._swallowing:
                await self._swallow(self._session.id)
                await self.stop_swallowing(keep=1)
        return self._session

    # The turns

    async def expect(self, label: str, recorded: Fields) -> Check:
        try:
            await self._join()
            if self._built_in is not None:
                self._built_in.send([(tag, value) for tag, value in _fresh(recorded) if value != ANY_VALUE])
            live = await self._wait_for_request(recorded)
        except CheckFailed as failure:
            return Check(label, False, f"{failure}; it should have been\n{_described(recorded)}")
        if faults := self._bindings.differences(recorded, live):
            return Check(label, False, "\n".join(["; ".join(faults.values()), *side_by_side(recorded, live, faults)]))
        self._bindings.bind(recorded, live)
        self._latest_request = first_values(live)
        return Check(label, True)

    async def _wait_for_request(self, recorded: Fields) -> Fields:
        timeout_s = self._client.timeout_s
        if timeout_s > _PROMPT_S:
            with contextlib.suppress(CheckFailed):
                return await poll(self._next_request, "request", _PROMPT_S)
            print(f"  next  {_described(recorded)}", flush=True)
        return await poll(self._next_request, "request", timeout_s)

    async def _next_request(self) -> Fields | None:
        if not self._unread:
            session = await self._join()
            entries = await self._exchange.call(routes.TRAFFIC, session=session.id, after=self._read, swallowed=True)
            if entries and entries[0].number != self._read + 1:
                raise UserError("the client is further ahead of the conversation than limits.held_requests allows")
            self._read += len(entries)
            self._unread += ([(field.tag, field.value) for field in entry.fields] for entry in entries)
        return self._unread.popleft() if self._unread else None

    async def answer(self, recorded: Fields) -> None:
        """Send a recorded answer. Raises `ApiError` if that cannot be done."""
        try:
            session = await self._join()
        except CheckFailed as failure:
            raise ApiError(404, str(failure)) from None
        request, sub_id = self._latest_request, session.name.partition("/")[2]
        ours = {tag: request[opposite] for tag, opposite in _SUB_IDS.items() if opposite in request}
        ours = ({"57": sub_id} if sub_id else {}) | ours
        fields = [(tag, ours.get(tag, value)) for tag, value in _fresh(self._bindings.answer(recorded))]
        await self._exchange.send(session.id, fields)
        if self._built_in is not None:
            self._answers.append(fields)

    # The end

    async def finish(self) -> Check:
        """Check that the client has sent nothing more. Say what may have kept it from taking the answers."""
        label = "no further request"
        if (session := self._session) is None:
            return Check(label, False, "no client has logged on")
        remarks = await self._settle(session)
        if (extra := await self._next_request()) is not None:
            lines = side_by_side([], extra, {"35": ""})
            return Check(label, False, "\n".join(["the client sent a request after the last that is recorded", *lines]))
        if self._built_in is not None:
            wanted, got = (Counter(map(_as_read, each)) for each in (self._answers, self._built_in.received))
            if lost := wanted - got:
                return Check(label, False, f"the built-in client did not get {lost.total():,} of the answers")
        now = next(each for each in (await self._exchange.sessions()).sessions if each.id == session.id)
        if now.version != self._version:
            remarks.append(f"the answers were recorded in FIX {self._version}, and the client speaks {now.version}")
        if complaints := now.complaints - session.complaints:
            remarks.append(f"the client complained of {complaints:,} of the answers. {now.complaint}")
        return Check(label, True, "\n".join(remarks))

    async def _settle(self, session: api.Session) -> list[str]:
        """Give the client time to act on the last answer."""
        if not (self._client.confirm or self._built_in):
            await asyncio.sleep(_LAST_WORD_S)
            return []
        token = secrets.token_hex(4)

        async def echoed() -> bool | None:
            entries = await self._exchange.traffic(session.id, sent[-1].number)
            heard = (field for entry in entries if entry.direction == "in" for field in entry.fields)
            return any((field.tag, field.value) == ("112", token) for field in heard) or None

        sent = await self._exchange.send(session.id, {112: token}, type="1")
        try:
            await poll(echoed, "answer to our Test Request", self._client.timeout_s if self._built_in else _CONFIRM_S)
        except CheckFailed as failure:
            return [f"{failure}, so the client may not have read every answer"]
        return []


def _fresh(fields: Fields) -> Fields:
    """The fields with the time now as their TransactTime, in whole seconds if the recorded one is."""
    now = fix.now()
    return [(tag, (now if "." in value else now[:17]) if tag == "60" else value) for tag, value in fields]


def _as_read(fields: Fields) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(field for field in fields if field[0] not in ENVELOPE and field[1].isascii()))


def message_name(fields: Fields) -> str:
    return fix_names.built_in_names().messages.get(fields[0][1]) or printable(f"MsgType {fields[0][1][:20]}")


def _described(recorded: Fields) -> str:
    names = fix_names.built_in_names().tags
    compared = (field for field in recorded if field[0] in ("41", "55", "54", "38", "44"))
    return message_line(message_name(recorded), (api.Field(tag, names[int(tag)], value) for tag, value in compared))
