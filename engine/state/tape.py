"""The consolidated tape, and the status that it can change."""

from engine.events import QueueingBegan, StatusChanged, TradingState
from engine.state.averages import TradeWindow, is_far
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.schedule import SECOND, TradingSession

_TRADING, _REGULAR = TradingState.TRADING, TradingSession.REGULAR


def is_last_sale_eligible(security: Security, shares: int) -> bool:
    """Whether a trade now, here or away, counts. Other markets trade from a resumption on, before we have reopened."""
    status = security.status
    trading = status.state is _TRADING or status.awaited is not None
    return trading and status.session is _REGULAR and shares >= security.least_counted


def sets_reference_prices(security: Security, shares: int) -> bool:
    """The Plan leaves odd lots out of the bands, even in the editions in which they are last sales."""
    return shares >= security.round_lot


def record(ledger: Ledger, security: Security, price: int, shares: int, own: bool) -> None:
    """Note a trade, here or away. All that goes by the last sale follows from this."""
    if not is_last_sale_eligible(security, shares):
        return
    status = security.status
    status.tape_price, status.sale_before_halt = price, None
    if own:
        status.own_price, status.own_time = price, ledger.now
    if (ledger.rules.luld or status.closing_minutes is not None) and sets_reference_prices(security, shares):
        _average(ledger, security, price)
    if security.stops.orders:
        security.stops.elect(price)
    # Rule 201(b)(1)(i) measures the fall from the prior day's close, which a new issue lacks.
    if price * 10 <= status.previous_close * 9 and not (security.option or status.new_issue):
        restrict_short_sales(ledger, security, True)


def _average(ledger: Ledger, security: Security, price: int) -> None:
    status = security.status
    if status.closing_minutes is not None:
        status.closing_minutes.sale = price
    if has_bands(ledger, security):
        window = status.window = status.window or TradeWindow()
        window.add(ledger.now, price)
        if status.bands is None or is_far(price, status.bands.reference):
            window.last_far = ledger.now


def has_bands(ledger: Ledger, security: Security) -> bool:
    """Whether the symbol has price bands during its regular hours."""
    return ledger.rules.luld and security.listing.tier > 0 and not security.option


def final_last_sale_eligible_trade(security: Security, at: int) -> int:
    """Rule 11.23(a)(9), for a Closing Auction or halt at the time `at`."""
    status = security.status
    if status.sale_before_halt is not None:
        return status.sale_before_halt
    if status.own_price is not None and status.own_time >= at - SECOND:
        return status.own_price
    return last_sale(security)


def last_sale(security: Security) -> int:
    return security.status.tape_price or security.status.previous_close


def restrict_short_sales(ledger: Ledger, security: Security, active: bool) -> None:
    """Rule 201 of Regulation SHO: the price test lasts through the next trading day."""
    changed = active != bool(security.status.restricted_days)
    security.status.restricted_days = 2 if active else 0
    if changed:
        publish_status(ledger, security)


def publish_status(ledger: Ledger, security: Security) -> None:
    """Outside the day the feeds are silent; the status goes out when the next day starts."""
    status = security.status
    restricted = bool(status.restricted_days)
    if status.queueing and status.state is TradingState.TRADING:
        ledger.events.append(QueueingBegan(ledger.now, security.symbol, restricted))
    elif status.queueing or TradingSession.NOT_STARTED < status.session < TradingSession.ENDED:
        ledger.events.append(StatusChanged(ledger.now, security.symbol, status.state, restricted))
