"""Random orders of every kind. Nearly all are valid, since a rejected one meets nothing."""

import datetime

from engine.values.schedule import SECOND
from engine.values.terms import (
    Autofill,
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

DAY, IOC, FOK, GTX, GTD, RHO, ON_OPEN, ON_CLOSE = TimeInForce
AUTOFILLS = (Autofill(), Autofill(50, 2), Autofill(100, 3, 20 * SECOND), Autofill(30, 1, 300 * SECOND))
SIZES = (70, 100, 100, 300, 900)
PEGS, SIDES, SLIDINGS, ROUTINGS, MODES = map(list, (Peg, Side, Sliding, Routing, PreventionMode))


def draw_order(dice, name, symbol, prices, now):
    def sometimes(chance):
        return dice.random() < chance

    timeline, equity = symbol.timeline, not symbol.option
    side = dice.choices(SIDES, [6, 2, 3, 1] if equity else [1, 1, 0, 0])[0]
    kind = dice.choices(list(OrderType), [16, 1, 0.5, 0.7, 4 * equity])[0]
    peg = dice.choice(PEGS) if kind is OrderType.PEGGED else None
    limit, is_market = kind is OrderType.LIMIT, kind in (OrderType.MARKET, OrderType.STOP)
    stop = kind in (OrderType.STOP, OrderType.STOP_LIMIT)
    tif = _time_in_force(dice, timeline, kind, peg, stop)
    immediate, auction_only = tif in (IOC, FOK), tif in (ON_OPEN, ON_CLOSE)
    posts = not (is_market or immediate)
    routing = dice.choices(ROUTINGS, [2, 1, 1, 1, 10, 3 * posts, 1.5 * posts])[0]
    routing = Routing.POST_ONLY if peg is Peg.MARKET_MAKER else routing
    post_only = routing in (Routing.POST_ONLY, Routing.PARTIAL_POST_ONLY)
    hidden = peg not in (None, Peg.PRIMARY, Peg.MARKET_MAKER)
    hidden |= equity and peg is not Peg.MARKET_MAKER and sometimes(0.2)
    floor = dice.choice([50, 100, 200]) if not hidden and sometimes(0.25) else 0
    offset = dice.choice([-100, 0, 0, 100]) if peg in (Peg.PRIMARY, Peg.MARKET) else 0
    cutoff = timeline.opening_cutoff if tif is ON_OPEN else timeline.closing_cutoff
    discreet = limit and not (hidden or immediate or post_only or auction_only) and sometimes(0.2)
    overnight = tif in (DAY, GTD) and kind is not OrderType.MARKET and sometimes(0.12)
    dated = overnight and tif is GTD and sometimes(0.6)
    handling = Handling(
        order_type=kind,
        time_in_force=tif,
        expires_at=_expiry(dice, timeline, now) if tif is GTD and not dated else None,
        expires_on=timeline.day.date + datetime.timedelta(dice.choice([0, 1, 9])) if dated else None,
        standard=overnight,
        overnight=overnight,
        autofill=dice.choice(AUTOFILLS) if not auction_only and sometimes(0.07) else None,
        late=limit and auction_only and (now >= cutoff) != sometimes(0.1),
        iso=limit and sometimes(0.07),
        hidden=hidden,
        sliding=dice.choices(SLIDINGS, [4, 1, 3, 1, 1, 1])[0],
        routing=routing,
        max_remove_percent=dice.choice([0, 50, 100]) if routing is Routing.PARTIAL_POST_ONLY else 0,
        max_floor=floor,
        display_range=100 if floor == 200 and sometimes(0.5) else 0,
        min_shares=200 if not post_only and sometimes(0.1) else 0,
        discretion=200 * discreet,
        peg=peg,
        peg_offset=offset if hidden else abs(offset) * (-1 if side is Side.BUY else 1),
        stop_price=dice.choice(prices) if stop else None,
        prevention=Prevention(dice.choice(MODES), "F/me") if sometimes(0.1) else None,
    )
    price = None if is_market or (peg and sometimes(0.6)) else dice.choice(prices)
    return Terms("me", name, symbol.listing.symbol, side, dice.choice(SIZES), price, handling)


def _time_in_force(dice, timeline, kind, peg, stop):
    if stop or peg is Peg.MARKET_MAKER:
        return dice.choice([DAY, RHO])
    # A few come when they are sure to be refused.
    day = 0.1 if timeline.closed else 1
    immediate = peg is not Peg.SUPPLEMENTAL
    auction = (peg is None) * (1 if timeline.listed else 0.05)
    on_open = 3 if not timeline.opened or timeline.awaits_ipo else 0.1
    lasting = kind is not OrderType.MARKET
    weights = 7 * day * lasting, 2 * immediate, immediate, 4 * lasting, 2 * lasting, 3 * day
    return dice.choices(list(TimeInForce), [*weights, auction * on_open, auction * 1.5 * day])[0]


def _expiry(dice, timeline, now):
    """Often the very instant of an auction."""
    instants = [time for time in (timeline.open_at, timeline.close_at, timeline.reopen_at) if time and time > now]
    return dice.choice([*instants, now + dice.randint(1, 120 * SECOND), timeline.day.end])
