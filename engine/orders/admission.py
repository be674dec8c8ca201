"""Whether an order may come in now, and where it goes (Rules 11.1 and 11.23(b)(1), (c)(1), (d)(1))."""

from engine.auctions import ipo
from engine.day import breakers, market_close, non_listed, overnight, waiting
from engine.events import TradingState
from engine.state import timeline
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.priority import Place
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import TradingSession
from engine.values.terms import Handling, StartSession, Terms, TimeInForce

_OPEN_TO_ALL = (TradingSession.PRE_OPENING, TradingSession.REGULAR)
_TRADING, _CONTINUOUS, _EARLY = TradingState.TRADING, Place.CONTINUOUS, StartSession.EARLY


def admit(ledger: Ledger, security: Security, terms: Terms, elected: bool = False) -> tuple[Terms, Place]:
    """The terms on which the order is taken, and its place. Raises if it is not taken."""
    status, handling = security.status, terms.handling
    open_to_all = status.state is _TRADING and status.session in _OPEN_TO_ALL
    if handling.plain and open_to_all and handling.starts is _EARLY and not security.option:
        return terms, _CONTINUOUS
    _check_hours(ledger, security, terms)
    if status.session is TradingSession.AFTER_HOURS and overnight.sits_out_the_night(ledger, handling):
        return terms.with_past(lapsed=True), Place.OVERNIGHT
    if status.queueing and terms.past is not None and terms.past.lapsed:
        return terms, Place.OVERNIGHT
    if ledger.rules.edition.takes_nothing_after_level_3 and breakers.has_ended_the_day(ledger):
        raise Refusal(f"{security.symbol} is halted for the rest of the day", Reason.HALTED)
    if handling.market_close:
        return terms, _market_close_place(ledger, security, handling)
    queues_in_halts = non_listed.opens_at_the_midpoint(ledger, security)
    if status.state is TradingState.HALTED and not (handling.auction_only or queues_in_halts):
        more = " for the rest of the day" if status.halted_for_the_day else "; orders wait for its Quote-Only Period"
        raise Refusal(f"{security.symbol} is halted{more}", Reason.HALTED)
    if ipo.is_corporate(ledger, security):
        terms = ipo.corporate_terms(ledger, terms)
        handling = terms.handling
    if handling.auction_only:
        return terms, _auction_order_place(ledger, security, terms)
    if handling.stop_price is not None and not elected:
        return terms, Place.STOP
    if handling.time_in_force is TimeInForce.RHO and timeline.is_before_the_open(security):
        if handling.is_market and timeline.is_past_the_opening_cutoff(ledger, security):
            raise _untimely("a market RHO order is not taken from the opening cutoff")
        return terms, Place.OPENING
    if waiting.is_early(ledger, handling) and not handling.is_market:
        if handling.immediate:
            start = ledger.day.clock(timeline.starts_at(ledger.day, handling.starts))
            raise _untimely(f"an IOC or FOK order cannot wait for trading to start, at {start}")
        return terms, Place.WAITING
    if status.state is not _TRADING:
        if handling.immediate and queues_in_halts:
            raise Refusal(f"{security.symbol} is halted; an IOC or FOK order cannot wait for it", Reason.HALTED)
        if handling.time_in_force is TimeInForce.FOK:
            raise Refusal("a FOK order cannot wait for an auction", Reason.HALTED)
        return terms, Place.REOPENING
    if handling.is_market and not timeline.trades_in_regular_hours(security):
        raise _untimely("market orders trade only in Regular Trading Hours")
    return terms, Place.CONTINUOUS


def _check_hours(ledger: Ledger, security: Security, terms: Terms) -> None:
    day, session, handling = ledger.day, security.status.session, terms.handling
    if session in (TradingSession.NOT_STARTED, TradingSession.ENDED) and not security.status.queueing:
        hours = f"{day.clock(day.first)} to {day.clock(day.end)}"
        raise Refusal(f"the exchange is closed; it is open {hours}", Reason.CLOSED)
    if session is TradingSession.AFTER_HOURS and handling.regular_session_only:
        raise _untimely("Day and RHO orders end with the close; use GTX")
    if handling.expires_at is not None and handling.expires_at <= ledger.now:
        raise _untimely(f"the expiry has passed; market time is {day.date} {day.clock(ledger.now)[:8]} Eastern")
    last_day, closed = handling.expires_on, handling.overnight and session is TradingSession.AFTER_HOURS
    if last_day is not None and (last_day < day.date or (last_day == day.date and closed)):
        raise _untimely(f"the expiry has passed; the market date is {day.date}")
    series = security.listing.series
    if series is not None and series.expiry < day.date:
        raise Refusal(f"the series expired on {series.expiry}", Reason.UNKNOWN_SYMBOL)


def _auction_order_place(ledger: Ledger, security: Security, terms: Terms) -> Place:
    status, handling = security.status, terms.handling
    if not security.listing.listed:
        raise Refusal(f"{security.symbol} is not listed here, so it has no auctions", Reason.UNKNOWN_SYMBOL)
    if handling.time_in_force is TimeInForce.ON_CLOSE:
        longer = ledger.day.limit_closing_cutoff is not None and not (handling.late or handling.is_market)
        _check_window(ledger, status.closing, handling.late, "limit on-close" if longer else "on-close", longer)
        return Place.CLOSING
    if status.awaits_ipo and ledger.rules.edition.refined_ipo:
        return Place.REOPENING
    if status.awaits_ipo or (status.state is TradingState.QUOTE_ONLY and not timeline.is_due_to_open(security)):
        raise Refusal("on-open orders do not join this auction", Reason.HALTED)
    _check_window(ledger, status.opening, handling.late, "on-open")
    return Place.OPENING


def _market_close_place(ledger: Ledger, security: Security, handling: Handling) -> Place:
    if not ledger.rules.edition.market_close:
        raise Refusal(f"the {ledger.rules.edition} rules have no Cboe Market Close")
    if security.listing.listed or security.option:
        raise Refusal("Cboe Market Close is for stocks and ETPs that are listed elsewhere", Reason.UNKNOWN_SYMBOL)
    times = market_close.times(ledger, security, handling)
    if not times:
        raise _untimely("the last match of Cboe Market Close is only for Nasdaq listings")
    if ledger.now >= max(times):
        raise _untimely(f"its last match of Cboe Market Close was at {ledger.day.clock(max(times))}")
    return Place.MARKET_CLOSE


def _check_window(
    ledger: Ledger, auction: ScheduledAuction | None, late: bool, name: str, longer: bool = False
) -> None:
    if auction is None:
        raise _untimely(f"today's auction for {name} orders is over")
    start = (timeline.limit_on_close_cutoff if longer else timeline.cutoff)(ledger.day, auction)
    if late and ledger.now < start:
        raise _untimely(f"late {name} orders are taken from {ledger.day.clock(start)}")
    if not late and ledger.now >= start:
        raise _untimely(f"{name} orders closed at {ledger.day.clock(start)}; send a late limit order")


def _untimely(text: str) -> Refusal:
    return Refusal(text, Reason.ADMINISTRATIVE)
