"""The session that the Gap Request Proxy and the Spin Server both run over TCP."""

import asyncio
from abc import abstractmethod
from collections.abc import AsyncIterator, Iterable

from bzxsim.wire import WireError, pitch
from bzxsim.wire import messages as m
from feeds.tcp import LoginPolicy, SubscriberRefused, TcpServer, read_some, wait_for_a_turn, write

REQUESTS_IN_A_TURN = 32


async def send(writer: asyncio.StreamWriter, messages: Iterable[bytes]) -> None:
    await write(writer, b"".join(pitch.pack_blocks(0, 0, messages)))


class RecoveryServer(TcpServer):
    def __init__(self, key: str, policy: LoginPolicy) -> None:
        super().__init__(key, policy)
        self._logged_in: set[tuple[str, str]] = set()

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        requests = self._requests(reader)
        async with asyncio.timeout(self.policy.login_timeout_s):
            login = await anext(requests)
        if not isinstance(login, m.Login):
            raise WireError(f"the first message must be a Login, not {type(login).__name__}")
        status, reason = self._check(login)
        await send(writer, [pitch.LOGIN_RESPONSE.pack(status)])
        if reason:
            raise SubscriberRefused(login.username, reason)
        self._logged_in.add(identity := (login.username, login.session_sub_id))
        try:
            await self.session(login, requests, writer)
        finally:
            self._logged_in.discard(identity)

    def _check(self, login: m.Login) -> tuple[bytes, str]:
        if not self.policy.admits(login.username, login.password):
            return b"N", "no account has this username and password"
        if login.session_sub_id and (login.username, login.session_sub_id) in self._logged_in:
            return b"B", "this session is already connected; use another session sub id"
        return b"A", ""

    async def _requests(self, reader: asyncio.StreamReader) -> AsyncIterator[m.Message]:
        framer, decoder = pitch.BlockFramer(), pitch.Decoder()
        while True:
            blocks = framer.feed(await read_some(reader, self.policy.silence_timeout_s))
            for count, message in enumerate((message for block in blocks for message in block.messages), 1):
                if not count % REQUESTS_IN_A_TURN:
                    await wait_for_a_turn()
                yield decoder.decode(message)

    @abstractmethod
    async def session(
        self, login: m.Login, requests: AsyncIterator[m.Message], writer: asyncio.StreamWriter
    ) -> None: ...
