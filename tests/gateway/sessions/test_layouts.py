"""That a layout has been learnt must be invisible."""

import random
from collections import Counter

import pytest

from gateway.sessions.fix.requests import layouts
from tests.support import utc
from tests.system.rig import FixPeer, Rig

ODD_VALUES = {
    11: ["a b", "x" * 30, "same", "same", "a=b"],
    34: ["0007", "1", "x"],
    38: ["0", "1.5", "+1", "100.0", "9999999"],
    40: ["1", "9"],
    43: ["Y", "N"],
    44: ["1e2", "9.001", "-1", ".5", "", "0"],
    49: ["OTHER"],
    52: ["soon", "20010101-00:00:00"],
    54: ["5", "7", "x"],
    55: ["NOPE", "\xe9"],
    59: ["3", "6", "Z"],
    60: ["20160615-25:00:00"],
    65: ["B"],
    97: ["Y"],
    114: ["Y"],
    115: ["ACME"],
}
ENDS_THE_SESSION = (34, 49, 52)


def requests(dice, count):
    for number in range(count):
        kind, old = dice.choice("DDDFG"), f"o{dice.randrange(max(0, number - 9), number + 1)}"
        fields = {11: f"o{number}", 55: "ZVZZT", 54: dice.choice("12"), 60: utc()}
        fields |= {} if kind == "D" else {41: old}
        fields |= {} if kind == "F" else {38: 100, 40: 2, 44: dice.choice(["9.99", "10.00", "10.01"]), 59: 0}
        if kind == "D" and dice.random() < 0.2:
            fields[40] = 1
            del fields[44]
        tag = dice.choice([*ODD_VALUES]) if dice.random() < 0.3 else None
        if tag and (number > count - 20 or tag not in ENDS_THE_SESSION):
            fields[tag] = dice.choice(ODD_VALUES[tag])
        yield kind, fields


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("dialect", [None, "broker"])
async def test_a_learnt_layout_is_answered_as_any_message_is(seed, dialect, monkeypatch):
    taken, take, transcripts = Counter(), layouts.Layouts.take, []

    def counting(self, message):
        outcome = take(self, message)
        taken[message.split(b"\x01")[2], outcome] += layouts.SEEN_TO_LEARN > 0
        return outcome

    monkeypatch.setattr(layouts.Layouts, "take", counting)
    for seen_to_learn in (2, 0):
        monkeypatch.setattr(layouts, "SEEN_TO_LEARN", seen_to_learn)
        async with Rig(dialect=dialect) as rig:
            client, dice = FixPeer("RAW"), random.Random(seed)
            client.log_on(rig, "fix_plain" if dialect else "fix")
            for kind, fields in requests(dice, 400):
                if dialect:  # a value may run on into further fields, which here make a group
                    parties = f"{dice.choice('2222222222222223')}\x01448=A\x01452=1\x01448={fields[11]}\x01452=3"
                    fields |= {453: parties, 847: 1, 15: "EUR", 5001: dice.choice("ab%")}
                client.send(kind, fields)
            await rig.settle()
            transcripts.append([{t: v[:40] for t, v in m.items() if t not in (10, 52)} for m in client.received])
    assert transcripts[0] == transcripts[1]
    for kind in (b"35=D", b"35=F", b"35=G"):
        assert taken[kind, True] > 3 * taken[kind, False] / 2 > 0
