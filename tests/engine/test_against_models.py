import random
from collections import Counter

import msgspec
import pytest

from engine import commands as c
from engine import events as e
from engine.values.listing import SecurityType
from engine.values.prices import dollars
from tests.engine.harness import FOK, IOC, ON_CLOSE, ON_OPEN, Market
from tests.engine.models import Bid, NaiveBook, Resting, brute_force_auction, collars_after_a_halt


@pytest.mark.parametrize("seed", range(20))
def test_matching_equals_the_naive_book(seed):
    dice, m, book, traded = random.Random(seed), Market(), NaiveBook(), 0
    for number in range(400):
        name, roll = f"o{number}", dice.random()
        shares, price = dice.choice([30, 100, 250, 700]), dice.randint(997, 1003) * 100
        if roll < 0.1 and book.orders:
            order = dice.choice(book.orders)
            m.cancel(order.name)
            book.cancel(order)
            expected = []
        elif roll < 0.3 and book.orders:
            order = dice.choice(book.orders)
            price = dice.choice([price, order.price])
            m.replace(order.name, name, shares, dollars(price))
            expected = book.replace(order, name, shares, price)
        else:
            buy, floor, tif = (
                dice.random() < 0.5,
                dice.choice([0, 0, -1, 100, 200]),
                dice.choice([None] * 6 + [IOC, FOK]),
            )
            (m.buy if buy else m.sell)(name, shares, dollars(price), tif, hidden=floor < 0, max_floor=max(0, floor))
            expected = book.enter(Resting(name, buy, price, shares, shares, floor), tif is None, tif is FOK)
        fills = [x for x in m.events if isinstance(x, e.Executed) and x.liquidity is not e.Liquidity.REMOVED]
        assert [(x.terms.client_order_id, x.shares, x.price) for x in fills] == expected
        live = m.engine.ledger.members["me"].open
        assert {name: (o.leaves, o.shown) for name, o in live.items()} == {
            o.name: (o.left, o.shown) for o in book.orders
        }
        traded += len(expected)
    assert traded > 100


CASES = [
    (kind, edition)
    for kind in ("opening", "closing", "halt", "ipo", "volatility_closing")
    for edition in (2011, 2012, 2014, 2016, 2026)
    if kind != "volatility_closing" or edition >= 2014
]


@pytest.mark.parametrize(("kind", "edition"), CASES)
def test_auctions_equal_the_brute_force_model(kind, edition):
    traded = sum(check_auction(random.Random(f"{kind}{edition}{seed}"), kind, edition) for seed in range(60))
    assert traded > 20


def check_auction(dice, kind, edition):
    close, etp = dice.choice([30_000, 249_900, 250_100, 510_000]), dice.random() < 0.5
    spread = dice.choice([3, close // 800])
    time = {"opening": "09:27", "closing": "15:54", "volatility_closing": "15:51"}.get(kind, "15:00")
    m = Market(time, dollars(close), edition, luld=False)  # so that each order stays at its limit
    orders, away = [], (None, None)

    def enter(buy, price, queued, tif=None, hidden=False):
        orders.append(Bid(f"o{len(orders)}", buy, price, 100 * dice.randint(1, 5), queued, hidden))
        lines = (m.buy if buy else m.sell)(
            orders[-1].name, orders[-1].shares, price and dollars(price), tif, hidden=hidden
        )
        assert "accepted" in lines[0]

    if kind == "ipo":
        m.ipo(dollars(close), SecurityType.ETP if etp else SecurityType.STOCK, "15:20")
    else:
        for _ in range(dice.randint(0, 4)):
            buy = dice.random() < 0.5
            enter(buy, close + 100 * dice.randint(1, 6) * (-1 if buy else 1), False, hidden=dice.random() < 0.3)
        if kind in ("opening", "closing"):
            wide = (close - dice.choice([1, 2, 3, 6]) * close // 10_000 * 100 - 100, close + close // 2500 * 100)
            away = dice.choice([away, (close - 100, close + 400), (close, None), wide])
            m.away(*(price and dollars(price) for price in away))
        else:
            m.halt()
            if kind == "halt":
                m.resume()
    tif = {"opening": ON_OPEN, "closing": ON_CLOSE}.get(kind)
    for _ in range(dice.randint(0, 9)):
        price = None if dice.random() < 0.2 else close + 100 * dice.randint(-spread, spread)
        enter(dice.random() < 0.5, price, True, tif, hidden=bool(price) and tif is None and dice.random() < 0.3)

    collars = collars_after_a_halt(close) if (kind, edition) == ("halt", 2026) else None
    price, shares, fills, figures = brute_force_auction(kind, edition, orders, away, close, etp, collars)
    m.apply(c.Advance(m.security.next_auction().at - 1))
    update = [x for x in m.events if isinstance(x, e.AuctionUpdate) and x.symbol == m.symbol][-1]
    assert msgspec.structs.astuple(update.figures) == figures
    if collars and dice.random() < 0.7:
        m.apply(c.Advance(m.security.next_auction().at))
        unmatched = any(order.price is None and fills.get(order.name) != order.shares for order in orders)
        outside = figures[3] and not collars[0] <= figures[3] <= collars[1]
        causes = [x.reason for x in m.events if isinstance(x, e.Notice)]
        assert causes == (["collar"] if outside else ["market_orders"] if unmatched else [])
        if causes:
            return False
    else:
        m.apply(c.MoveAuction(m.symbol, None))
    (summary,) = (x for x in m.events if isinstance(x, e.AuctionSummary))
    assert (summary.kind, summary.price, summary.shares) == (kind, price, shares)
    executed = Counter()
    for x in m.events:
        if isinstance(x, e.Executed) and x.liquidity is e.Liquidity.AUCTION:
            assert x.price == price
            executed[x.terms.client_order_id] += x.shares
    assert executed == fills
    prints = m.events[: m.events.index(summary)]
    assert sum(x.shares for x in prints if isinstance(x, e.ShownTraded | e.HiddenTraded)) == shares
    return shares > 0
