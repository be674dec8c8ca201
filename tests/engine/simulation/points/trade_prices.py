"""Point 3, as trades show it: an order that stood in the wrong place trades at the wrong price."""

from engine import events as e
from tests.engine.simulation.model import crosses
from tests.engine.simulation.points.point import Fault, Point

CROSSES = (e.Liquidity.AUCTION, e.Liquidity.MIDPOINT_OPEN, e.Liquidity.MARKET_CLOSE)


class TradePrices(Point):
    number = 3
    hears = (e.Executed,)

    def hear(self, fill, symbol):
        order, terms = self.model.orders[fill.order_id], fill.terms
        sign, away = order.sign, symbol.away[-order.sign]
        auction = fill.liquidity in CROSSES
        discretion = 0 if auction else terms.handling.discretion
        if terms.limit is not None and crosses(sign, fill.price, terms.limit + sign * discretion):
            raise Fault("an order traded beyond its limit", fill)
        frozen = auction and order.shown and not symbol.timeline.trading
        if frozen and crosses(sign, fill.price, symbol.ticks.behind(order.displayed, -sign)):  # a slid one ranks there
            raise Fault("an order left the price at which the halt found it", fill, order)
        if fill.liquidity is e.Liquidity.ROUTED:
            size = symbol.away_shares[-sign]
            if fill.price != away or (size is not None and fill.shares > size) or not terms.handling.routable:
                raise Fault("a routed fill is not what the away quote offered that order", fill, symbol.away)
        elif fill.liquidity is e.Liquidity.MIDPOINT_OPEN:
            # A reopening finds its midpoint before it has bands, so no away quote is left out of it.
            whole = [symbol.national(side, banded=False) for side in (1, -1)]
            quoted = all(symbol.protected(side, banded=False) for side in (1, -1))
            if not quoted or fill.price not in (symbol.midpoint(), sum(whole) // 2 * (whole[0] <= whole[1])):
                raise Fault("an opening of a symbol listed elsewhere is not at the midpoint", fill, symbol.quoted)
        elif self.model.is_outside(fill):
            return
        elif not auction and crosses(sign, fill.price, away) and not self.model.sweeping(order):
            stood = fill.shares <= order.shown and not crosses(sign, fill.price, order.displayed)
            if not stood:
                raise Fault("shares that were not displayed there traded through the away quote", fill, away, order)
