"""What the TCP feed servers share: limits, logging, and the end of a connection."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import structlog

from bzxsim.wire import WireError
from feeds.lingering_transport import peer_of
from feeds.slices import in_slices

log = structlog.get_logger()


class LoginPolicy(NamedTuple):
    """Who may log in. `admits` takes a username and a password; `refused` a port, name, peer and reason."""

    admits: Callable[[str, str], bool]
    refused: Callable[[str, str, str, str], None]
    max_connections: int
    login_timeout_s: float
    silence_timeout_s: float


class SubscriberRefused(Exception):
    def __init__(self, name: str, reason: str) -> None:
        self.name, self.reason = name, reason


class TcpServer(ABC):
    def __init__(self, key: str, policy: LoginPolicy) -> None:
        self.key, self.policy = key, policy
        self.writers: set[asyncio.StreamWriter] = set()

    def protocol(self) -> asyncio.Protocol:
        return asyncio.StreamReaderProtocol(asyncio.StreamReader(), self.handle)

    async def handle(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = peer_of(writer.transport)
        try:
            if len(self.writers) >= self.policy.max_connections:
                raise SubscriberRefused("", f"the port has its limit of {self.policy.max_connections} connections")
            self.writers.add(writer)
            await self.serve(reader, writer)
        except* SubscriberRefused as refusals:
            for refusal in refusals.exceptions:
                if isinstance(refusal, SubscriberRefused):
                    self.policy.refused(self.key, refusal.name, peer, refusal.reason)
        except* WireError as errors:
            self.policy.refused(self.key, "", peer, str(errors.exceptions[0]))
        except* TimeoutError:
            log.warning("subscriber dropped", feed=self.key, peer=peer, cause="no login or heartbeat in time")
        except* (EOFError, OSError, asyncio.CancelledError):
            pass
        finally:
            self.writers.discard(writer)
            writer.close()

    @abstractmethod
    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Serve one connection, which ends when this returns or raises `EOFError`."""

    def disconnect_all(self) -> None:
        for writer in list(self.writers):
            writer.transport.abort()


async def wait_for_a_turn() -> None:
    """Come before a little work. One waiter goes on in each pass of the loop, however many connections are busy."""
    await in_slices(nothing for nothing in list[None]())


async def read_some(reader: asyncio.StreamReader, timeout_s: float | None) -> bytes:
    async with asyncio.timeout(timeout_s):
        data = await reader.read(4096)
    if not data:
        raise EOFError
    await wait_for_a_turn()
    return data


async def write(writer: asyncio.StreamWriter, data: bytes) -> None:
    if writer.is_closing():
        raise EOFError
    writer.write(data)
    await writer.drain()
