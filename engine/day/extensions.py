"""The end of a Quote-Only Period: its auction runs, or it is extended (Rule 11.23(d)(2)(B) and (C))."""

from engine.auctions import collars
from engine.auctions.clearing import clear
from engine.commands import ExtensionCause
from engine.day import halts
from engine.day.notices import announce
from engine.day.transitions import run_auction
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.clearing import Clearing, Collars
from engine.values.prices import CENT, dollars
from engine.values.schedule import NEVER, SECOND

TEST_INTERVAL = 5 * SECOND
_CAUSES = {
    ExtensionCause.MARKET_ORDERS: "market orders would be left unmatched",
    ExtensionCause.PRICE_MOVE: "the Indicative Price moved too far",
    ExtensionCause.UNDERWRITER: "the underwriter asked for it",
    ExtensionCause.SYSTEMS: "of a systems issue",
    ExtensionCause.OPERATOR: "the exchange decided so",
    ExtensionCause.COLLAR: "the Indicative Price was outside the collars",
}


def next_due(ledger: Ledger, security: Security, auction: ScheduledAuction) -> int:
    gives_way = NEVER if auction.collars is None else timeline.volatility_window(ledger, security).start
    return min(auction.at, auction.next_test or NEVER, gives_way)


def conclude(ledger: Ledger, security: Security, auction: ScheduledAuction) -> None:
    """Run or extend the auction, at the time that `next_due` gave."""
    if auction.collars is not None:
        _conclude_collared(ledger, security, auction, auction.collars)
        return
    clearing = clear(ledger, security, auction)
    cause = None if auction.kind is AuctionKind.VOLATILITY_CLOSING else _automatic_extension(ledger, auction, clearing)
    if cause is None:
        run_auction(ledger, security, clearing)
    else:
        extend(ledger, security, auction, cause, ledger.rules.extension)


def _conclude_collared(ledger: Ledger, security: Security, auction: ScheduledAuction, standing: Collars) -> None:
    now = ledger.now
    if now in (auction.at, auction.next_test):
        clearing = clear(ledger, security, auction)
        indicative, unmatched = clearing.figures.indicative_price, collars.unmatched_market_orders(ledger, clearing)
        beyond = collars.passed(standing, indicative)
        if not (beyond or unmatched):
            clearing.at = now
            run_auction(ledger, security, clearing)
            return
        if now == auction.at:
            auction.collars = collars.widened(standing, beyond or unmatched)
            cause = ExtensionCause.COLLAR if beyond else ExtensionCause.MARKET_ORDERS
            extend(
                ledger, security, auction, cause, ledger.rules.extension, f", at {dollars(indicative)}" * bool(beyond)
            )
        # The Initial Extension Period runs in full.
        auction.next_test = now + TEST_INTERVAL if standing.extensions else None
    window = timeline.volatility_window(ledger, security)
    if security.status.reopening is auction and now >= window.start:
        _give_way(ledger, security, auction, "late", f"it was still pending at {ledger.day.clock(now)}")


def _automatic_extension(ledger: Ledger, auction: ScheduledAuction, clearing: Clearing) -> ExtensionCause | None:
    """Rule 11.23(d)(2)(B)(i) and (iii)."""
    if collars.unmatched_market_orders(ledger, clearing):
        return ExtensionCause.MARKET_ORDERS
    now = clearing.figures.indicative_price
    for _, then in _in_force(ledger, auction):
        if now and then and abs(now - then) * 10 >= max(then, 500 * CENT):
            return ExtensionCause.PRICE_MOVE
    return None


def note_indicative_price(ledger: Ledger, auction: ScheduledAuction, price: int) -> None:
    auction.indicated = [*_in_force(ledger, auction), (ledger.now, price)]


def _in_force(ledger: Ledger, auction: ScheduledAuction) -> list[tuple[int, int]]:
    """The Indicative Prices of the last fifteen seconds, with the one that stood when those began."""
    horizon = ledger.now - ledger.rules.price_move_window
    return auction.indicated[max(0, sum(time <= horizon for time, _ in auction.indicated) - 1) :]


def extend(
    ledger: Ledger, security: Security, auction: ScheduledAuction, cause: ExtensionCause, length: int, detail: str = ""
) -> None:
    at, why = auction.at + length, _CAUSES[cause] + detail
    window = timeline.volatility_window(ledger, security)
    if ledger.now >= window.start or at >= window.stop:
        _give_way(ledger, security, auction, cause, why)
        return
    auction.at, auction.next_test = at, None
    text = f"{PROFILES[auction.kind].name} extended by {length // SECOND} s to {ledger.day.clock(at)} because {why}"
    announce(ledger, security, cause, text, at, length)
    tape.publish_status(ledger, security)


def _give_way(ledger: Ledger, security: Security, auction: ScheduledAuction, reason: str, why: str) -> None:
    at = timeline.volatility_window(ledger, security).stop
    text = f"{PROFILES[auction.kind].name} gives way to the Volatility Closing Auction because {why}"
    announce(ledger, security, reason, text, at, at - auction.at)
    halts.begin_volatility_close(ledger, security)
