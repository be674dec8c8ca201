"""Halts and Quote-Only Periods (Rule 11.23(d) and (e))."""

from engine.auctions import collars, ipo
from engine.commands import AnnounceIpo
from engine.day import non_listed, waiting
from engine.day.notices import announce
from engine.events import Restatement, TradingState
from engine.matching import display, lifecycle
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.bands import Bands
from engine.values.priority import Place
from engine.values.reasons import Reason, Refusal
from engine.values.rules import Edition
from engine.values.schedule import TradingSession


def halt_fault(edition: Edition, security: Security) -> str | None:
    if edition.halt_replaces_timed_stops:
        halted = security.is_halted_until_resumed()
    elif timeline.closes_by_volatility(security):
        return f"{security.symbol} is already halted, and awaits its Volatility Closing Auction"
    else:
        halted = security.status.state is TradingState.HALTED
    return f"{security.symbol} is already halted" if halted else None


def halt(ledger: Ledger, security: Security, pause: Bands | None = None, market_wide: bool = False) -> None:
    status = security.status
    open_ended = status.state is not TradingState.TRADING and ledger.rules.edition.halt_replaces_timed_stops
    stop_trading(ledger, security)
    status.paused, status.halted_for_the_day, status.halted_with_the_market = pause, False, market_wide
    if not open_ended and ledger.now >= timeline.volatility_window(ledger, security).start:
        begin_volatility_close(ledger, security)


def stop_trading(ledger: Ledger, security: Security) -> None:
    status = security.status
    status.sale_before_halt = tape.final_last_sale_eligible_trade(security, ledger.now)
    status.paused = status.awaited = status.resumes_at = None
    status.halted_with_the_market = False
    security.drop_away_quote()
    drop_reopening(ledger, security)
    bands.lift(ledger, security)
    moved = (order for order in security.orders() if (how := order.terms.handling).cancel_on_halt or how.is_market)
    for order in lifecycle.in_arrival_order(moved):
        if order.terms.handling.cancel_on_halt and not order.matched:
            lifecycle.cancel(ledger, security, order, Reason.HALTED, "cancel on halt")
        elif order.terms.handling.is_market and order.place is Place.CONTINUOUS:  # it has no band to stand at now
            lifecycle.withdraw(ledger, security, order)
            waiting.enqueue(ledger, security, order, Place.REOPENING)
            display.restate(ledger, order, Restatement.REPRICED)


def drop_reopening(ledger: Ledger, security: Security) -> None:
    """Be halted with no auction in view. Queued orders stay for the next Quote-Only Period."""
    status = security.status
    status.state, status.reopening, status.quote_only_at = TradingState.HALTED, None, None
    tape.publish_status(ledger, security)


def resumption_time(ledger: Ledger, security: Security, auction_at: int | None) -> int | None:
    """When the auction would be if trading were resumed now; None for an unlisted symbol."""
    status, day, symbol = security.status, ledger.day, security.symbol
    if status.state is not TradingState.HALTED:
        doing = "trading" if status.state is TradingState.TRADING else "already in its Quote-Only Period"
        raise Refusal(f"{symbol} is not halted: it is {doing}")
    if status.session in (TradingSession.NOT_STARTED, TradingSession.ENDED):
        raise Refusal(f"the exchange is closed; resume {symbol} from {day.clock(day.start)}")
    if not security.listing.listed:
        return None
    if status.awaits_ipo:
        offering = AnnounceIpo(symbol, security.listing.kind, status.previous_close, auction_at=auction_at)
        return ipo.auction_time(ledger, offering, ledger.now)
    at = ledger.now + ledger.rules.halt_quote_only if auction_at is None else auction_at
    if not ledger.now < at < day.end:
        span = f"after {day.clock(ledger.now)} and before {day.clock(day.end)}"
        raise Refusal(f"the Halt Auction must be {span}, not at {day.clock(at)}; give another time")
    return at


def resume(ledger: Ledger, security: Security, at: int | None) -> None:
    status = security.status
    status.halted_with_the_market = False
    if at is None:
        non_listed.resume(ledger, security)
    elif _reaches_the_close(ledger, security, at):
        begin_volatility_close(ledger, security)
    else:
        schedule(ledger, security, AuctionKind.IPO if status.awaits_ipo else AuctionKind.HALT, ledger.now, at)


def schedule(ledger: Ledger, security: Security, kind: AuctionKind, start: int, at: int) -> None:
    """Announce a Quote-Only Period. The timeline begins one that lies ahead."""
    status, auction = security.status, ScheduledAuction(kind, at, start)
    if kind is AuctionKind.HALT and ledger.rules.edition.collared_halt_auction:
        last_sale = tape.final_last_sale_eligible_trade(security, at)
        auction.collars = collars.around(last_sale) if status.paused is None else collars.after_a_pause(status.paused)
    status.reopening, status.quote_only_at = auction, start
    text = f"Quote-Only Period from {ledger.day.clock(start)}; {PROFILES[kind].name} at {ledger.day.clock(at)}"
    announce(ledger, security, "scheduled", text, at)
    if start <= ledger.now:
        begin_quote_only(ledger, security)


def begin_quote_only(ledger: Ledger, security: Security) -> None:
    security.status.state, security.status.quote_only_at = TradingState.QUOTE_ONLY, None
    tape.publish_status(ledger, security)


def _reaches_the_close(ledger: Ledger, security: Security, at: int) -> bool:
    window = timeline.volatility_window(ledger, security)
    return at >= window.stop or (ledger.rules.edition.collared_halt_auction and ledger.now >= window.start)


def begin_volatility_close(ledger: Ledger, security: Security) -> None:
    at = timeline.volatility_window(ledger, security).stop
    schedule(ledger, security, AuctionKind.VOLATILITY_CLOSING, ledger.now, at)


def reschedule(ledger: Ledger, security: Security, auction: ScheduledAuction, at: int) -> None:
    """Move a Halt, IPO or Volatility Closing Auction."""
    closing = security.status.closing
    if auction.kind is AuctionKind.HALT and _reaches_the_close(ledger, security, at):
        begin_volatility_close(ledger, security)
        return
    if auction.kind is AuctionKind.VOLATILITY_CLOSING and closing is not None:
        closing.at = at
    auction.at, auction.next_test = at, None
    tape.publish_status(ledger, security)
