"""The SOUP, gap and spin servers, over a socket pair. One byte picks the server, one the size of reads, then records.

For SOUP the rest goes as it is, but that a login is cut or padded to its length. For the others a record is FE FE, a
mark and one message without its length, and gets a block of its own. The mark ! sends the record as it is.
"""

import asyncio
import contextlib
import socket
from functools import partial

from bzxsim.wire import ascii_pitch, pitch, soup
from bzxsim.wire import messages as m
from feeds.publishers.soup_server import SoupServer
from feeds.recovery.gap_proxy import GapProxy
from feeds.recovery.spin import SpinServer
from feeds.recovery.spin_snapshot import symbol_mappings, take_spin_snapshot
from feeds.tcp import LoginPolicy
from gateway.sessions.accounts import admits_subscriber
from tests.fuzzing.harness import on_one_exchange, pieces
from tests.fuzzing.visit import Bystander

_RECORD = b"\xfe\xfe"
_UNIT = 2  # ZVZZT's
_QUIET_TURNS = 8
_SMALL_READS = 12  # each costs turns of the loop, so the rest goes in one
_SOUP_LOGIN = soup.LoginRequest("FUZZ", "", "", 1).encode()
_LOGIN = pitch.LOGIN.pack(b"0001", b"FUZZ", b"  ", b" " * 10)
_STRICT_LOGIN = pitch.LOGIN.pack(b"    ", b"HARD", b"  ", b"secret    ")


def _records(*messages):
    return b"".join(_RECORD + b" " + message[1:] for message in messages)


_GOOD = (
    _SOUP_LOGIN,
    _records(_LOGIN, pitch.GAP_REQUEST.pack(_UNIT, 0, 1)),
    _records(_LOGIN, pitch.SPIN_REQUEST.pack(1)),
)


def seeds():
    gap, spin = pitch.GAP_REQUEST.pack, pitch.SPIN_REQUEST.pack
    return [
        b"\0\0" + _SOUP_LOGIN + b"R\n+hello\nO\n",
        b"\0\x09+hello\r\n" + soup.LoginRequest("HARD", "secret", "", 0).encode() + b"R\n",
        b"\0\0" + soup.LoginRequest("FUZZ", "", "20160615", 3).encode(),
        b"\1\0" + _records(_LOGIN, gap(_UNIT, 1, 3), gap(1, 1, 101), gap(9, 1, 1)),
        b"\1\x0b" + _records(_STRICT_LOGIN, gap(_UNIT, 900, 2)) + _RECORD + b"!" + pitch.heartbeat(),
        b"\2\0" + _records(_LOGIN, spin(1), spin(2)),
        b"\2\0" + _records(_LOGIN, *map(pitch.INSTRUMENT_DEFINITION_REQUEST.pack, (0, 0, 1)), spin(1)),
        b"\2\x1e" + _records(_STRICT_LOGIN, pitch.TIME.pack(1), spin(0), spin(900)),
    ]


def _repaired(kind, data):
    if kind == 0:
        return b"\n".join(line[:37].ljust(37) if line[:1] == b"L" else line for line in data.split(b"\n"))
    blocks = []
    for record in data.split(_RECORD)[1:]:
        message = bytes([len(record[1:255]) + 1]) + record[1:255]
        blocks += [record[1:]] if record[:1] == b"!" else pitch.pack_blocks(0, 0, [message])
    return b"".join(blocks)


async def _talk(server, reads):
    """A pair delivers at once, so a few turns of the loop with no answer mean that there is none."""
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    heard = bytearray()

    async def listen(turns):
        quiet = 0
        while quiet < turns:
            await asyncio.sleep(0)
            quiet += 1
            with contextlib.suppress(BlockingIOError, ConnectionError):
                while more := ours.recv(65_536):
                    heard.extend(more)
                    quiet = 0

    with ours:
        serving = asyncio.create_task(server.handle(*await asyncio.open_connection(sock=theirs)))
        with contextlib.suppress(ConnectionError):
            for read in reads:
                ours.sendall(read)
                await listen(2)
            await listen(_QUIET_TURNS)
            ours.shutdown(socket.SHUT_WR)
        await serving
        await listen(2)
    return bytes(heard)


def _soup_answers(heard, stream):
    assert heard[-1:] in (b"", b"\n")
    packets = [packet for packet in heard.split(b"\n")[:-1] if packet[:1] not in b"H+"]
    if packets and packets[0] not in (b"JA", b"JS"):
        assert packets[0][:1] == b"A" and len(packets[0]) == 21, packets[0]
        stored = stream.read(soup.LoginAccepted.decode(packets[0]).sequence)
        assert packets[1:] == [b"S" + message for message in stored[: len(packets) - 1]]
    return [ascii_pitch.decode(packet[1:]) for packet in packets[1:]]


def _pitch_answers(heard, feeds, open_orders):
    decoder, blocks = pitch.Decoder(), list(pitch.BlockFramer().feed(heard))
    assert sum(pitch.HEADER.size + sum(map(len, block.messages)) for block in blocks) == len(heard)
    answers = [decoder.decode(message) for block in blocks for message in block.messages]
    assert not answers or isinstance(answers[0], m.LoginResponse), answers
    assert len(answers) < 2 or answers[0].status == "A", answers
    added = 0
    for answer in answers:
        assert not isinstance(answer, m.Unknown), answer
        added += isinstance(answer, m.AddOrder)
        if isinstance(answer, m.GapResponse) and answer.status == "A":
            assert 1 <= answer.unit <= len(feeds) and 1 <= answer.count <= 100, answer
            assert len(feeds[answer.unit - 1].current.stream.read(answer.first, answer.count)) == answer.count, answer
        elif isinstance(answer, m.SpinResponse) and answer.status == "A":
            assert answer.orders == open_orders, answer
        elif isinstance(answer, m.SpinFinished):
            assert added == open_orders, answers
            added = 0
    return answers


async def _prepare(rig):
    """No request changes the market, so one small book serves every run."""
    trader, prices = Bystander(rig), ("9.97", "9.98", "9.99")
    for price in prices:
        trader.order(price, 1, 100, price)
    await rig.settle()
    exchange, data = rig.exchange, rig.exchange.feeds
    depth = data.depth_udp[_UNIT - 1]
    policy = LoginPolicy(partial(admits_subscriber, rig.settings), exchange.sessions.refuse, 1, 10, 15)

    def spin_snapshot():
        return take_spin_snapshot(exchange.market, data, _UNIT)

    mappings = partial(symbol_mappings, exchange.market, data, _UNIT)

    async def ask(kind, server, requests, read_size=0):
        reads = pieces(_repaired(kind, requests), read_size)
        heard = await _talk(server, [*reads[:_SMALL_READS], b"".join(reads[_SMALL_READS:])])
        if kind == 0:
            return _soup_answers(heard, data.depth_tcp.current.stream)
        return _pitch_answers(heard, data.depth_udp, len(prices))

    async def play(given):
        kind = int.from_bytes(given[:1]) % 3
        server = (
            partial(SoupServer, data.depth_tcp),
            partial(GapProxy, data.depth_udp, [None] * len(data.depth_udp)),
            partial(SpinServer, "spin", depth, spin_snapshot, mappings=mappings),
        )[kind](policy)
        await ask(kind, server, given[2:], int.from_bytes(given[1:2]))
        # The door has room for one, so the next client also shows that the last one left nothing behind.
        answers = await ask(kind, server, _GOOD[kind])
        assert answers and isinstance(answers[-1], (m.AddOrder, m.GapResponse, m.SpinFinished)[kind]), answers

    return play


def target():
    return on_one_exchange(_prepare)
