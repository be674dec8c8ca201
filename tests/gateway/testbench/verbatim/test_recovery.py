"""Gap requests and spins are served from what has been played, whatever the capture's order."""

import random
import struct
from decimal import Decimal

import pytest

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from bzxsim.wire.depth_book import DepthBook
from feeds.recovery import captured_spin, captured_unit
from feeds.recovery.captured_unit import CapturedSpinServer, CapturedUnit
from feeds.recovery.gap_proxy import GapProxy
from tests.feeds.test_bounds import LOGIN, POLICY, Client, until
from tests.gateway.testbench import traffic as t
from tests.gateway.testbench.verbatim.captures import END, STATUS, UNIT_CLEAR, adds

LAST, HIGH = 2**32 - 1, 3_000_000_000


def unit_after(packets, number=1):
    unit = CapturedUnit("depth_udp", number, struct.unpack_from("<I", packets[0], 4)[0])
    unit.take(packets)
    return unit


def held(unit, sequence):
    """The order of the Add with this number, if a gap request can have it."""
    found = unit.feed.current.stream.read(unit.feed.place(sequence), 1)
    return int.from_bytes(found[0][6:14], "little") if found else None


async def spun(unit, place=None):
    """The number of a spin, and its messages."""
    unit.session.note_offer(0)
    spin = await unit.session.spin(unit.session.stream.stored if place is None else place)
    decoder, blocks = pitch.Decoder(), pitch.BlockFramer().feed(b"".join(spin.blocks))
    messages = [decoder.decode(data) for block in blocks for data in block.messages]
    assert spin.orders == sum(isinstance(each, m.AddOrder) for each in messages)
    return unit.feed.sequence(spin.through), messages


def same(*numbers):
    return {number: number for number in numbers}


def new(sequence, order):
    return t.block(sequence, t.add(order))


@pytest.mark.parametrize(
    ("packets", "orders"),
    [
        (adds(HIGH, HIGH + 2), same(HIGH, HIGH + 1, HIGH + 2)),
        (adds(1, 2) + adds(700, 701), same(1, 2, 700, 701)),
        (adds(5, 6) + adds(4, 4) + adds(8, 8) + adds(5, 7), same(4, 5, 6, 7, 8)),
        ([t.block(255, *map(t.add, (255, 256, 257))), t.block(257, t.add(257), t.add(258))], same(255, 256, 257, 258)),
        ([t.block(LAST, t.add(LAST), t.add(1)), *adds(2, 3)], same(LAST, 1, 2, 3)),
        (adds(LAST, LAST) + adds(2, 2) + adds(1, 1), same(LAST, 1, 2)),
        (adds(1, 2) + adds(5_000_000, 5_000_001), {1: None, 2: None} | same(5_000_000, 5_000_001)),
        # Damage: a short packet, a wild count, a wild number, another unit, other contents, and extra bytes.
        ([new(1, 1), new(2, 2)[:-1], b"", new(3, 3)], same(1, 3)),
        ([new(1, 1), new(2, 2)[:2] + b"\xff" + new(2, 2)[3:], new(3, 3)], same(1, 3)),
        ([new(1, 1), new(10**9, 2), new(3, 3), new(HIGH, 4), new(5, 5)], same(1, 3, 5)),
        ([new(1, 1), t.block(2, t.add(2), unit=9), new(3, 3)], same(1, 3)),
        ([*adds(1, 3), new(2, 77), new(4, 4) + b"??"], same(1, 2, 3, 4)),
        # A new session: from 1, from elsewhere, from far back, and beginning just as the last one did.
        ([*adds(1, 3), new(1, 11)], {1: 11}),
        ([*adds(1, 9), new(4, 14), new(5, 15)], {4: 14, 5: 15}),
        ([*adds(HIGH, HIGH + 1), new(1, 11), new(2, 12)], {1: 11, 2: 12}),
        ([*adds(90_000, 90_001), new(7, 17), new(8, 18)], {7: 17, 8: 18}),
        ([*adds(1, 2), t.block(3, END), new(1, 1)], same(1)),
        ([*adds(3, 4), new(1, 11), new(2, 12), new(3, 13), new(4, 14)], {1: 11, 2: 12, 3: 13, 4: 14}),
    ],
)
@pytest.mark.parametrize("at_once", [True, False])
async def test_what_is_held_by_number_and_what_a_spin_has(packets, orders, at_once):
    """`orders` has each number's order, or None where the order is open but its message too old."""
    unit = unit_after(packets if at_once else packets[:1])
    for packet in [] if at_once else packets[1:]:
        unit.take([packet])
    asked = {*range(1, 12), *orders, *(pitch.wrapped(number + step) for number in orders for step in (-1, 1))}
    assert {number: held(unit, number) for number in asked} == dict.fromkeys(asked) | orders
    through, messages = await spun(unit)
    assert through == list(orders)[-1]
    assert [int(each.order_id, 36) for each in messages] == [order or number for number, order in orders.items()]


def test_the_second_line_fills_holes_but_not_with_the_last_session():
    unit = unit_after(adds(1, 1) + adds(3, 3))
    unit.take_from_second_line([*adds(1, 4), b"", new(10**6, 9)])
    assert [held(unit, number) for number in range(1, 6)] == [1, 2, 3, 4, None]
    unit.take([new(1, 11)])
    unit.take_from_second_line([new(5, 5), new(1, 11), new(2, 12)])
    assert [held(unit, number) for number in range(1, 6)] == [11, 12, None, None, None]


def _any_message(dice):
    order, shares, cents = dice.randrange(40), dice.choice([0, 1, 100, 60_000]), dice.randrange(1, 60_000)
    large, price, flags = dice.choice([shares, 70_000]), dice.randrange(10**9), dice.choice([1, 3])
    return dice.choice(
        [
            pitch.ADD_SHORT.pack(5, order, b"B", shares + 1, b"ONE   ", cents, 1),
            pitch.ADD_LONG.pack(5, order, b"S", large + 1, b"TWO   ", price, 0),
            pitch.ADD_EXPANDED.pack(5, order, b"B", large + 1, b"LONGNAME", price, 1, b"FIRM", b" "),
            pitch.EXECUTED.pack(5, order, shares, 1),
            pitch.EXECUTED_AT_PRICE.pack(5, order, 1, large, 1, price),
            pitch.REDUCE_SHORT.pack(5, order, 1),
            pitch.REDUCE_LONG.pack(5, order, large),
            pitch.MODIFY_SHORT.pack(5, order, shares, cents, flags),
            pitch.MODIFY_LONG.pack(5, order, large, price, flags),
            pitch.DELETE.pack(5, order),
            UNIT_CLEAR if dice.random() < 0.02 else STATUS,
        ]
    )


def _shown(book):
    return [(x.order_id, x.side, x.shares, x.symbol, Decimal(x.price), x.participant) for x in book.orders.values()]


async def test_a_spin_has_a_subscribers_book_though_old_messages_are_forgotten(monkeypatch):
    for module in (captured_spin, captured_unit):
        monkeypatch.setattr(module, "MAX_AGE", 600)
    dice, truth, sequence = random.Random(1), DepthBook(), LAST - 2000
    unit = CapturedUnit("depth_udp", 1, sequence)
    for _ in range(40):
        packets = []
        for _ in range(50):
            messages = [_any_message(dice) for _ in range(dice.randint(1, 4))]
            packets += [t.block(sequence, *messages)] * dice.choice([1, 1, 2])
            sequence = pitch.wrapped(sequence + len(messages))
            for data in messages:
                truth.apply(pitch.Decoder().decode(data))
        packets[10], packets[20] = packets[20], packets[10]
        unit.take(packets)
        through, messages = await spun(unit)
        book = DepthBook()
        for message in messages:
            book.apply(message)
        assert (pitch.wrapped(through + 1), _shown(book)) == (sequence, _shown(truth))
        assert book.statuses.keys() == truth.statuses.keys() and len(unit.session.stream.pages) <= 6
    assert unit.session.stream.stored - 900 < unit.feed.place((await spun(unit, 5))[0])  # rounded up


async def test_an_earlier_offer_can_be_had_after_a_later_one():
    unit = unit_after(adds(1, 2))
    unit.session.note_offer(-1)
    unit.take(adds(3, 5))
    assert [len((await spun(unit, place))[1]) for place in (5, 2)] == [5, 2]


@pytest.mark.parametrize(
    ("time", "kinds"),
    [
        (t.time(t.TEN), [m.Time, m.TradingStatus, m.AddOrder, m.AddOrder]),
        (
            pitch.TIME_REFERENCE.pack(10**9, t.TEN, 0, 20260615),
            [m.TimeReference, m.Time, m.TradingStatus, m.AddOrder, m.AuctionUpdate, m.AddOrder],
        ),
    ],
)
async def test_a_spin_has_the_form_of_the_captures_wire(time, kinds):
    updates = [pitch.AUCTION_UPDATE.pack(9, symbol, b"C", 1, 2, 3, 4, 5) for symbol in (b"TEST    ", b"DONE    ")]
    summary, too_short = pitch.AUCTION_SUMMARY.pack(9, b"DONE    ", b"C", 1, 2), b"\x0e" + t.add(3)[1:14]
    _, messages = await spun(unit_after([t.block(1, time, t.add(1), STATUS, *updates, summary, t.add(2), too_short)]))
    assert [(type(each), each.time_ns) for each in messages] == [(kind, t.TEN * 10**9) for kind in kinds]


async def test_gap_requests_name_the_captures_own_unit_and_numbers():
    unit = unit_after(adds(HIGH, HIGH + 2, unit=15) + adds(HIGH + 4, HIGH + 4, unit=15), 15)
    client = Client(GapProxy([unit.feed], [None], POLICY))
    asked = {(15, HIGH, 3): "A", (15, HIGH + 4, 1): "A", (1, HIGH, 1): "I", (15, HIGH + 2, 3): "O"}
    asked |= {(15, HIGH - 1, 2): "O", (15, HIGH + 5, 1): "O", (15, 1, 1): "O"}
    client.send(LOGIN, *(pitch.GAP_REQUEST.pack(*each) for each in asked))
    await until(lambda: len(client.messages(m.GapResponse)) == len(asked))
    assert {(x.unit, x.first, x.count): x.status for x in client.messages(m.GapResponse)} == asked
    client.task.cancel()


async def test_before_the_first_packet_a_spin_is_offered_just_short_of_it_and_mappings_are_kept():
    unit = CapturedUnit("depth_udp", 1, HIGH)
    unit.take([t.block(0, pitch.SYMBOL_MAPPING.pack(b"00001A", b"TEST  300118C00010000", b"N"))] * 2)
    client = Client(CapturedSpinServer("spin", unit, POLICY)).send(LOGIN, pitch.INSTRUMENT_DEFINITION_REQUEST.pack(0))
    await until(lambda: client.messages(m.InstrumentDefinitionFinished))
    assert [each.through for each in client.messages(m.SpinImageAvailable)] == [HIGH - 1]
    assert [each.symbol for each in client.messages(m.SymbolMapping)] == ["00001A"]
    client.task.cancel()
