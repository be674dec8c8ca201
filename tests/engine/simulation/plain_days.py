"""The order mix and the book check that the recovery tests' stored days are made with."""

from engine.values.terms import (
    Handling,
    OrderType,
    Peg,
    Prevention,
    PreventionMode,
    Routing,
    Side,
    Sliding,
    Terms,
    TimeInForce,
)


def random_order(dice, name, prices, now):
    def sometimes(chance, value, otherwise=0):
        return value if dice.random() < chance else otherwise

    kind = dice.choices(list(OrderType), [14, 1, 1, 1, 4])[0]
    peg = dice.choice(list(Peg)) if kind is OrderType.PEGGED else None
    tif = dice.choices(list(TimeInForce), [12, 2, 2, 4, 1, 1, 1, 1])[0]
    routing = Routing.POST_ONLY if peg is Peg.MARKET_MAKER else dice.choices(list(Routing), [2, 1, 1, 1, 10, 4, 2])[0]
    hidden = peg not in (None, Peg.PRIMARY, Peg.MARKET_MAKER) or dice.random() < 0.2
    floor = 0 if hidden else sometimes(0.2, dice.choice([50, 100, 200]))
    handling = Handling(
        order_type=kind,
        time_in_force=tif,
        expires_at=now + dice.randint(1, 600_000_000) if tif is TimeInForce.GTD else None,
        late=tif in (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE) and dice.random() < 0.4,
        iso=dice.random() < 0.03,
        hidden=hidden,
        sliding=dice.choice(list(Sliding)),
        routing=routing,
        max_remove_percent=dice.choice([0, 50, 100]) if routing is Routing.PARTIAL_POST_ONLY else 0,
        max_floor=floor,
        display_range=sometimes(0.5, 100) if floor == 200 else 0,
        min_shares=sometimes(0.15, 200),
        discretion=sometimes(0.08, 200),
        peg=peg,
        peg_offset=dice.choice([-100, 0, 100]) if peg in (Peg.PRIMARY, Peg.MARKET) else 0,
        stop_price=dice.choice(prices) if kind in (OrderType.STOP, OrderType.STOP_LIMIT) else None,
        prevention=sometimes(0.2, Prevention(dice.choice(list(PreventionMode)), "F/me"), None),
    )
    limit = None if handling.is_market or (peg and dice.random() < 0.5) else dice.choice(prices)
    return Terms(
        "me", name, "XYZ", dice.choices(list(Side), [6, 3, 2, 1])[0], dice.choice([70, 100, 300, 900]), limit, handling
    )


def check_book(engine, security):
    bid, ask = security.bids.best_displayed(), security.asks.best_displayed()
    assert bid is None or ask is None or bid < ask
    assert sorted(order.id for order in security.orders()) == sorted(engine.ledger.orders)
    for order in engine.ledger.orders.values():
        assert 0 < order.leaves <= order.terms.shares - order.filled
        assert order.shown <= order.leaves
        assert (order.shown > 0) == (order.displayed is not None)
