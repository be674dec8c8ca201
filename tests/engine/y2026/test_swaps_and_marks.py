"""Non-Displayed Swap, and what a fill says of the order's place in the NBBO."""

import pytest
from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.values.terms import Peg, Routing
from tests.engine.harness import ON_OPEN, Market, only
from tests.engine.stored_state import copied

POST_ONLY = {"routing": Routing.POST_ONLY}
SWAP = {"hidden": True, "swaps": True}


def fills(market):
    return [(x.terms.client_order_id, x.shares, x.price, x.liquidity) for x in market.events if type(x) is e.Executed]


def test_a_swap_order_removes_a_post_only_order_ahead_of_an_earlier_hidden_one():
    market = Market()
    market.buy("hidden", 100, "10.00", hidden=True)
    market.buy("swap", 100, "10.00", **SWAP)
    assert market.sell("P", 300, "10.00", **POST_ONLY)[-1] == "add P 200 at 10.00"
    assert fills(market) == [("swap", 100, 100_000, "removed"), ("P", 100, 100_000, "added")]


def test_a_displayed_order_never_cedes_to_a_swap_order():
    market = Market()
    market.buy("swap", 100, "10.00", **SWAP)
    market.buy("shown", 100, "10.00")
    assert market.sell("P", 100, "10.00", **POST_ONLY)[1:] == ["P cancelled: would_remove"]


@pytest.mark.parametrize(("price", "handling"), [("10.00", {}), ("9.99", POST_ONLY)])
def test_it_adds_as_usual_against_an_order_that_will_remove(price, handling):
    market = Market()
    market.buy("swap", 100, "10.00", **SWAP)
    market.sell("S", 100, price, **handling)
    assert fills(market) == [("swap", 100, 100_000, "added_hidden"), ("S", 100, 100_000, "removed")]


def test_a_midpoint_peg_swaps_at_the_post_only_orders_price():
    market = Market()
    market.away("9.99", "10.02")
    market.buy("swap", 100, peg=Peg.MIDPOINT, **SWAP)
    market.sell("P", 100, "10.00", **POST_ONLY)
    assert fills(market) == [("swap", 100, 100_000, "removed"), ("P", 100, 100_000, "added")]


def test_a_swap_order_must_be_hidden_and_book_only():
    market = Market()
    assert market.buy("A", 100, "10.00", swaps=True) == ["A rejected: invalid"]
    assert market.buy("B", 100, "10.00", routing=Routing.ROUTABLE, **SWAP) == ["B rejected: invalid"]


def marking(time="10:00", edition=2016):
    market = Market(time, edition=edition)
    market.engine.ledger.rules = replace(market.engine.ledger.rules, marks_fills=True)
    market.engine = copied(market.engine)  # the rules are no change that a commit could store
    return market


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        (marking, ["added_small_setter", "added_setter", "added", "added_joiner", "added", "added"]),
        (Market, ["added"] * 6),
    ],
)
def test_fills_say_whether_the_order_set_or_first_joined_the_nbbo(market, expected):
    market = market()
    market.away("10.00", "10.10")
    for name, shares, price in zip(
        "abcdef", (100,) * 5 + (99,), ("9.99", "10.00", "10.00", "10.01", "10.01", "10.02"), strict=True
    ):
        market.buy(name, shares, price)
    market.sell("S", 599, "9.99", iso=True)
    assert [how for name, *_, how in fills(market) if name != "S"] == expected


def test_a_marked_fill_names_its_auction():
    market = marking("09:00")
    market.buy("B", 100, "10.00", ON_OPEN)
    market.sell("S", 100, "10.00")
    market.to("09:30")
    assert [event.auction for event in market.events if type(event) is e.Executed] == ["opening"] * 2


def test_a_mass_cancel_can_name_its_orders():
    market = Market()
    ids = []
    for name in "ABC":
        market.buy(name, 100, "9.00")
        ids.append(market.events[0].order_id)
    assert only("cancelled", market.apply(c.CancelAll("me", "purged", order_ids=(ids[2], ids[0], 99)))) == [
        "A cancelled: administrative",
        "C cancelled: administrative",
    ]


@pytest.mark.parametrize(("price", "mark"), [("0.9999", "added_small_setter"), ("1.00", "added_setter")])
def test_a_round_lot_is_a_small_setter_only_under_a_dollar(price, mark):
    market = marking()
    market.buy("a", 100, price)
    assert f"a filled 100 at {price} {mark}" in market.sell("b", 100, price)


@pytest.mark.parametrize(("edition", "mark"), [(2026, " added_setter"), (2016, "")])
def test_a_round_lot_behind_our_odd_lot_sets_the_nbbo_of_round_lots(edition, mark):
    market = marking(edition=edition)
    market.buy("odd", 1, "10.05")
    market.buy("a", 100, "10.03")
    assert f"a filled 100 at 10.03{mark}" in market.sell("b", 101, "10.03")
