"""A quote moves the orders that a search of the whole book would move, and looks at few others."""

import random

import pytest

from engine.matching import repricing
from engine.state.followers import QuoteFollowers, _cohort_and_goal
from engine.values.terms import Peg, Routing, Side, Sliding
from tests.engine.harness import ON_CLOSE, Market, only

PRICES = [f"{cents / 100:.2f}" for cents in range(996, 1005)]
KINDS = [
    *({"peg": peg, "hidden": True} for peg in Peg if peg not in (Peg.MARKET_MAKER, Peg.SUPPLEMENTAL)),
    *({"sliding": sliding} for sliding in Sliding),
    {"peg": Peg.PRIMARY},
    {"peg": Peg.PRIMARY, "sliding": Sliding.PRICE_ADJUST},
    {"peg": Peg.MARKET, "hidden": True, "peg_offset": "0.01"},
    {"peg": Peg.MARKET_MAKER, "routing": Routing.POST_ONLY},
    {"iso": True, "max_floor": 100},
    {"tif": ON_CLOSE, "late": True},
]


def crowded_book(seed):
    """Many orders of a few kinds, at a few prices, under quotes that lock, cross and vanish."""
    dice, m, lines = random.Random(seed), Market("15:56", luld=True, edition=2026 if seed % 2 else 2016), []
    kinds, sides = dice.sample(KINDS, 3), dice.choice([[Side.BUY], [Side.SELL, Side.SHORT], list(Side)])
    for number in range(200):
        roll, price, kind = dice.random(), dice.choice(PRICES), dice.choice(kinds)
        live = [order for order in m.engine.ledger.orders.values() if order.sign < 0]
        if roll < 0.45:
            limit = dice.choice([price, price, price, None]) if "peg" in kind else price
            lines += m.order(f"o{number}", dice.choice(sides), dice.choice([300, 60]), limit, **kind)
        elif roll < 0.8:
            lines += m.away(*(dice.choice([*PRICES, price, None]) for _ in "ba"), dice.choice([None, None, 60]))
        elif roll < 0.85:
            lines += m.restrict(dice.random() < 0.6)
        elif roll < 0.89:
            lines += m.reference(dice.choice(["9.52", "10.00", "10.53"]))
        elif roll < 0.95 and live:
            lines += m.replace(dice.choice(live).terms.client_order_id, f"r{number}", side=dice.choice(list(Side)[1:]))
        else:
            lines += m.order(f"t{number}", dice.choice([Side.BUY, Side.SELL]), 100, price)
        for followers in (m.security.pegs, m.security.late, m.security.bids.slid, m.security.asks.slid):
            assert all(filed == _cohort_and_goal(followers.orders[id]) for id, filed in followers._filed.items())
    return lines


@pytest.mark.parametrize("seed", range(40))
def test_the_events_are_those_of_a_full_search(monkeypatch, seed):
    lines = crowded_book(seed)
    monkeypatch.setattr(QuoteFollowers, "due", lambda self, quotes, must_move: list(self.orders.values()))
    assert lines == crowded_book(seed)


@pytest.mark.parametrize("hidden_first", [True, False])
def test_a_displayed_peg_at_its_limit_steps_back_where_a_hidden_one_stays(hidden_first):
    m = Market()
    m.away("10.00", "10.05")
    for hidden in (hidden_first, not hidden_first):
        m.buy("hidden" if hidden else "shown", 100, "10.00", peg=Peg.PRIMARY, hidden=hidden)
    m.away("10.00", "10.00")
    assert (m.prices("hidden"), m.prices("shown")) == ("10.00/unseen", "10.00/9.99")


def test_a_sale_that_has_become_short_meets_a_later_restriction():
    m = Market()
    m.away("10.00", "10.02")
    for name in ("long", "short"):
        m.sell(name, 100, "9.00", peg=Peg.MARKET, hidden=True)
    m.replace("short", "marked", side=Side.SHORT)
    m.restrict()
    assert (m.prices("long"), m.prices("marked")) == ("10.00/unseen", "10.01/unseen")


@pytest.mark.parametrize(
    ("lowest_cents", "handling"),
    [(500, {"peg": Peg.PRIMARY}), (1100, {"peg": Peg.PRIMARY}), (1100, {})],
    ids=["pegs at their limits", "pegs that follow the other side", "slid orders"],
)
def test_orders_that_stay_are_not_looked_at(monkeypatch, lowest_cents, handling):
    m, asked, must_move = Market(), [], repricing._must_move
    m.away("10.00", "10.05")
    for number in range(200):
        m.buy(f"o{number}", 100, f"{(lowest_cents + number) / 100:.2f}", **handling)
    m.away("10.00", "10.03")
    monkeypatch.setattr(repricing, "_must_move", lambda *arguments: asked.append(1) or must_move(*arguments))
    assert only("repriced", m.away("10.00", "10.02")) == []
    assert 0 < len(asked) < 10


def test_a_follower_that_has_left_is_not_due():
    m, followers = Market(), QuoteFollowers()
    m.quote("9.90", "10.10")
    stays, leaves = m.engine.ledger.orders.values()
    followers.due("quotes", bool)
    for order in (stays, leaves):
        followers.add(order)
    followers.discard(leaves)
    assert followers.due("quotes", bool) == [stays]
    followers.discard(stays)
    assert followers.due("other quotes", bool) == []
