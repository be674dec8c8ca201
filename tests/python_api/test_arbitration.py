"""The arbiter against lines that lose, repeat, swap and delay packets. What was sent is the model."""

import random

import pytest

from bzxsim._clients.arbitration import PATIENCE, Arbiter
from bzxsim.wire import pitch
from feeds.publishers.udp import pack_for_line_b

A, B = 0, 1
LAST = pitch.LAST_SEQUENCE


def deletes(*ids):
    return [pitch.DELETE.pack(0, each) for each in ids]


def block(sequence, *ids):
    return pitch.Block(1, sequence, deletes(*ids))


def numbers(arbiter, recovering=True):
    return [sequence for sequence, _ in arbiter.take(recovering)]


def joined(after=10):
    arbiter = Arbiter(2, 1)
    arbiter.start_after(after)
    return arbiter


def wanted(arbiter):
    return [pitch.wrapped(count) for count in arbiter.missing() if not arbiter.has(count)]


def test_packets_that_overlap_give_each_message_once():
    arbiter = joined()
    arbiter.hear(B, block(11, 11))
    arbiter.hear(A, block(11, 11, 12, 13))
    arbiter.hear(B, block(12, 12, 13, 14))
    assert numbers(arbiter) == [11, 12, 13, 14]


def test_a_message_is_missing_only_once_both_lines_are_past_it():
    arbiter = joined()
    arbiter.hear(A, block(14, 14))
    assert (numbers(arbiter), wanted(arbiter)) == ([], [])
    arbiter.hear(B, block(11, 11))
    assert (numbers(arbiter), wanted(arbiter)) == ([11], [])
    arbiter.hear(B, block(13, 13))
    assert (numbers(arbiter), wanted(arbiter)) == ([], [12])
    arbiter.fill(block(12, 12))
    assert (numbers(arbiter), arbiter.lost) == ([12, 13, 14], 0)


def test_a_silent_line_is_not_waited_for_but_a_slow_one_is():
    arbiter = joined()
    arbiter.hear(A, block(20, 20))
    for sequence in range(11, 15):
        for _ in range(PATIENCE - 1):
            arbiter.tick()
        arbiter.hear(A, block(21))
        assert wanted(arbiter) == []
        arbiter.hear(B, block(sequence, sequence))
        assert numbers(arbiter) == [sequence]
    for _ in range(PATIENCE):
        arbiter.tick()
        arbiter.hear(A, block(21))
    assert wanted(arbiter) == [15, 16, 17, 18, 19]
    assert (numbers(arbiter, recovering=False), arbiter.lost) == ([20], 5)


def test_a_line_that_was_silent_for_days_is_used_again():
    arbiter = joined(500)
    arbiter.hear(B, block(501))
    for end in (501, 2, 2):
        for _ in range(PATIENCE):
            arbiter.tick()
        arbiter.hear(A, pitch.Block(1, end, [pitch.END_OF_SESSION.pack(0)]))
        arbiter.hear(A, pitch.Block(1, 1, [pitch.UNIT_CLEAR.pack(0)]))
    assert numbers(arbiter) == [501, 1, 2, 1, 2, 1]
    arbiter.hear(B, block(2, 2))
    assert numbers(arbiter) == [2]


def test_a_line_that_returns_with_the_end_of_yesterday_repeats_nothing():
    arbiter, end, clear = joined(), [pitch.END_OF_SESSION.pack(0)], [pitch.UNIT_CLEAR.pack(0)]
    arbiter.hear(B, block(11))
    arbiter.hear(A, block(11, 11))
    for _ in range(PATIENCE):
        arbiter.tick()
    for line in (A, B):
        for each in (pitch.Block(1, 12, end), pitch.Block(1, 1, clear), block(2, *range(2, 20))):
            arbiter.hear(line, each)
    assert (numbers(arbiter, recovering=False), arbiter.lost) == ([11, 12, *range(1, 20)], 0)


@pytest.mark.parametrize("damaged", [block(2_000_000_000, 99), pitch.Block(9, 500, deletes(99))])
def test_one_damaged_header_is_passed_over_but_a_run_is_believed(damaged):
    arbiter = Arbiter(1, 1)
    for each in (block(1, 1), damaged, block(2, 2)):
        arbiter.hear(A, each)
    assert (numbers(arbiter, recovering=False), arbiter.lost, arbiter.unit) == ([1, 2], 0, 1)
    for each in (damaged, damaged._replace(sequence=damaged.sequence + 1)):
        arbiter.hear(A, each)
    assert numbers(arbiter, recovering=False) == [damaged.sequence + 1]


def test_a_gap_response_fills_only_what_both_lines_have_lost():
    arbiter = joined()
    arbiter.hear(A, block(13, 13))
    arbiter.fill(block(11, 911, 912))
    arbiter.hear(B, block(11, 11))
    assert [data for _, data in arbiter.take(recovering=True)] == deletes(11)


def a_day(dice, ids, first_sequence):
    """The day's batches, each with its first number."""
    batches = [[pitch.TIME.pack(dice.randrange(86_400)), pitch.UNIT_CLEAR.pack(0), *deletes(next(ids))]]
    batches += (deletes(*(next(ids) for _ in range(dice.choice((1, 1, 2, 5, 90))))) for _ in range(dice.randint(2, 12)))
    count = first_sequence
    for batch in [*batches, [pitch.END_OF_SESSION.pack(next(ids))]]:
        yield pitch.wrapped(count), batch
        count += len(batch)


def spoiled(dice, packets, swapping):
    """What a bad line brings. As with the injected faults, a packet changes places only with the next."""
    out, overtaken = [], []
    for packet in packets:
        copies = [packet] * dice.choices((0, 1, 2), (1, 8, 1))[0]
        if swapping and not overtaken and dice.random() < 0.1:
            overtaken = copies
        else:
            out, overtaken = out + copies + overtaken, []
    return out + overtaken


@pytest.mark.parametrize("first_sequence", [1, LAST - 40])
@pytest.mark.parametrize("bad", [(A,), (B,), (A, B)])
def test_every_message_that_either_line_brings_comes_once_and_in_order(bad, first_sequence):
    for seed in range(60):
        dice, ids = random.Random(seed), iter(range(1, 10**6))
        days = [list(a_day(dice, ids, first_sequence)) for _ in range(3)]
        lines, brought = [[], []], set()
        for number, pack in enumerate((pitch.pack_blocks, pack_for_line_b)):
            for index, day in enumerate(days):
                packets = [(index, pitch.unpack_block(each)) for first, batch in day for each in pack(1, first, batch)]
                # What one line loses and the other swaps counts as lost, so only a lone bad line swaps.
                lines[number] += spoiled(dice, packets, len(bad) == 1) if number in bad else packets
                lines[number].append((index, pitch.Block(1, 0, [])))
            brought |= {
                (index, pitch.wrapped(each.sequence + n))
                for index, each in lines[number]
                for n in range(len(each.messages))
            }
        arbiter, heard, lead = Arbiter(2, first_sequence), [], dice.choice((0.1, 0.5, 0.9))
        arbiter.start_after(first_sequence - 1)
        while any(lines):
            number = A if lines[A] and (not lines[B] or dice.random() < lead) else B
            arbiter.hear(number, lines[number].pop(0)[1])
            heard += arbiter.take(recovering=False)
        sent = [
            (index, pitch.wrapped(first + n), data)
            for index, day in enumerate(days)
            for first, batch in day
            for n, data in enumerate(batch)
        ]
        assert heard == [(sequence, data) for index, sequence, data in sent if (index, sequence) in brought], seed
