"""One client's visit to an order-entry port, on a new day of the one exchange, beside a client that behaves."""

import datetime
import enum
import itertools

from msgspec import msgpack

from bzxsim.wire import fix
from engine.snapshot import capture
from tests.fuzzing.harness import on_one_exchange, pieces

STAMP = "20160615-14:00:00"
_STARTS = (datetime.time(10), datetime.time(9, 27, 50), datetime.time(15, 54, 50), datetime.time(16, 30))
_READ_SIZES = (0, 0, 0, 0, 0, 200, 61, 7)


class Pause(enum.Enum):
    """What may happen between two messages."""

    RECONNECT = enum.auto()
    SILENCE = enum.auto()  # four seconds of it
    MARKET_TIME = enum.auto()  # enough to get from before an auction's cutoff to the auction
    WAIT = enum.auto()  # for the answers


class Bystander:
    def __init__(self, rig):
        self._rig, self._numbers, self._heard = rig, itertools.count(1), bytearray()
        self.connection = rig.plug("fix", self._heard.extend)
        self.send("A", "98=0|108=30|")

    def send(self, kind, body):
        header = f"35={kind}|34={next(self._numbers)}|49=BYSTANDER|56=BATS|52={STAMP}|"
        self.connection.data_received(fix.frame("FIX.4.2", (header + body).replace("|", fix.SOH)))

    def order(self, name, side, shares, price):
        self.send("D", f"11={name}|55=ZVZZT|54={side}|38={shares}|40=2|44={price}|59=5|60={STAMP}|")

    async def check(self):
        self.order("last", 1, 100, "9.99")
        await self._rig.settle()
        heard = fix_messages(self._heard)
        assert [int(message[34]) for message in heard] == list(range(1, len(heard) + 1)), heard
        assert all(message[35] in "A8" for message in heard), heard
        assert any(message.get(11) == "last" and message[150] == "0" for message in heard), heard


def fix_messages(data):
    """All of it must be whole messages."""
    frames = list(fix.Framer().feed(bytes(data)))
    assert all(isinstance(frame, bytes) for frame in frames) and b"".join(frames) == data, (frames, data)
    return [fix.decode(frame) for frame in frames]


def visits(script, check):
    """The first byte of an input picks the time of day and the size of reads.

    `script` turns the rest into a port and a list of bytes and pauses. `check` is given all that one connection heard.
    """

    async def prepare(rig):
        engine = rig.journal.state.engine
        apply = engine.apply

        def apply_and_store(command):
            events = apply(command)
            msgpack.encode([command, events])
            return events

        engine.apply = apply_and_store

        async def play(data):
            choice, (port, steps) = int.from_bytes(data[:1]), script(data[1:])
            await rig.exchange.reset(_STARTS[choice % 4])
            bystander = Bystander(rig)
            bystander.order("offer", 2, 200, "10.01")
            heard = await _visit(rig, port, steps, _READ_SIZES[choice // 4 % 8], bystander)
            for each in heard:
                check(port, bytes(each))
            msgpack.encode(capture(engine))
            assert not any(session.connection for session in rig.exchange.sessions), "a session outlived its socket"
            return heard

        return play

    return on_one_exchange(prepare)


async def _visit(rig, port, steps, read_size, bystander):
    heard = [bytearray()]
    connection = rig.plug(port, heard[-1].extend)
    for is_data, run in itertools.groupby(steps, lambda step: isinstance(step, bytes)):
        for step in pieces(b"".join(run), read_size) if is_data else run:
            if is_data and not connection.wire.closed:
                connection.data_received(step)
            elif step is Pause.RECONNECT:
                await _unplug(rig, connection)
                heard.append(bytearray())
                connection = rig.plug(port, heard[-1].extend)
            elif step is Pause.SILENCE:
                connection.tick(4)
            elif step is Pause.MARKET_TIME:
                async with rig.exchange.clock.lock:
                    await rig.exchange.clock.jump(rig.exchange.market.now + 320_000_000)
            if not is_data or connection.wire.paused:
                await rig.settle()
        await rig.settle()
    bystander.order("taker", 2, 100, "10.00")  # a trade for the visitor's orders, or for its drop copy
    await bystander.check()
    await _unplug(rig, connection, bystander.connection)
    return heard


async def _unplug(rig, *connections):
    for connection in connections:
        connection.wire.close()
        connection.connection_lost(None)
    await rig.settle()
    rig._connections[:] = [each for each in rig._connections if each not in connections]
