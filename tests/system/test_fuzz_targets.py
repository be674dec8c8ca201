import random

import pytest

from feeds import slices
from tests import fuzzing


def mutated(dice, seed):
    data = bytearray(seed)
    for _ in range(dice.randint(1, 3)):
        at = dice.randrange(len(data) + 1)
        data[at : at + dice.choice([0, 1, 1, 1, 3])] = dice.choice(
            [dice.randbytes(1), b"9" * 20, b"\xff", b"-", b"0", b"\x01"]
        )
    return bytes(data)


@pytest.mark.parametrize("name", fuzzing.TARGETS)
def test_valid_and_mutated_input_gives_no_finding(name, tmp_path):
    module, dice = fuzzing.load(name), random.Random(0)
    seeds, saved = module.seeds(), tmp_path / "input"
    with module.target() as run:
        for data in [b"", *seeds, *(mutated(dice, dice.choice(seeds)) for _ in range(150))]:
            try:
                run(data)
            except Exception as error:
                saved.write_bytes(data)
                error.add_note(f"To repeat it: python -m tests.fuzzing {name} {saved}")
                raise


@pytest.mark.parametrize(("name", "accepted"), [("fix_session", b"\x0135=A\x01"), ("boe_session", b"ALogin Accepted")])
@pytest.mark.parametrize("slice_s", [3600, 0], ids=["in one slice", "in many"])
def test_every_seed_of_a_session_gets_past_the_door(monkeypatch, name, accepted, slice_s):
    monkeypatch.setattr(slices, "SLICE_S", slice_s)
    module = fuzzing.load(name)
    with module.target() as run:
        for seed in module.seeds():
            assert all(accepted in heard for heard in run(seed)), seed
