import random

import pytest

from tests import fuzzing

EXAMPLES = fuzzing.examples()


@pytest.mark.parametrize("target", EXAMPLES, ids=lambda target: target.__name__)
def test_mutated_input_raises_only_what_the_parser_promises(target):
    dice = random.Random(0)
    for _ in range(400):
        data = bytearray(dice.choice(EXAMPLES[target]))
        for _ in range(dice.randint(1, 4)):
            at = dice.randrange(len(data))
            data[at : at + dice.choice([0, 1, 1, 1, 3])] = dice.choice(
                [dice.randbytes(1), b"9" * 20, b"\xff", b"-", b"0", b"\x01"]
            )
        target(bytes(data))
