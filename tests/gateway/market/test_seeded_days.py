"""A seed gives the day of the simple market that it gave in the last release, byte for byte."""

import hashlib

import pytest

from engine import commands as c
from engine.values.schedule import MINUTE
from tests.system.rig import Rig


async def digest(rules, start):
    """Both feeds over a quarter of an hour, with a halt, a one-sided quote and an empty one."""
    async with Rig(market=True, seed=7, rules=rules, start=start) as rig:
        exchange, found = rig.exchange, hashlib.sha256()
        for command in (
            c.SetAwayQuote("ZVZZT", 101_000, None, from_operator=True),
            c.SetAwayQuote("ZBZX", None, None, from_operator=True),
            c.Halt("AWAY"),
            c.Resume("AWAY", None),
            c.Halt("TEST"),
        ):
            await rig.apply(command)
            await exchange.clock.jump(exchange.market.now + 3 * MINUTE)
        for feed in (exchange.feeds.depth_tcp, exchange.feeds.auction_tcp):
            stream = feed.writing.stream
            assert stream.stored > 100
            for _, messages in stream.chunks(1, stream.stored):
                found.update(b"".join(messages))
        return found.hexdigest()[:16]


# These come from running `digest` at commit a08754e.
@pytest.mark.parametrize(
    ("rules", "start", "released"), [(2016, "09:22", "f32b3851c3c2549d"), (2026, "15:48", "cba154a757e921cc")]
)
async def test_the_simple_market_is_unchanged(rules, start, released):
    assert await digest(rules, start) == released
