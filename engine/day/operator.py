"""The exchange's power to extend, move, run or suspend an auction (Rule 11.23(d)(2)(B) and (f))."""

from engine.auctions.clearing import clear
from engine.commands import Extend, ExtensionCause
from engine.day import breakers, extensions, halts
from engine.day.notices import announce
from engine.day.transitions import run_auction
from engine.events import TradingState
from engine.state import timeline
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.reasons import Refusal
from engine.values.schedule import TradingSession


def extend(ledger: Ledger, security: Security, command: Extend) -> None:
    auction, edition = security.status.reopening, ledger.rules.edition
    if auction is None:
        raise Refusal(f"{security.symbol} has no Quote-Only Period to extend")
    if auction.kind is AuctionKind.VOLATILITY_CLOSING:
        raise Refusal("a Volatility Closing Auction is never extended")
    if command.cause is not ExtensionCause.OPERATOR and auction.kind is not AuctionKind.IPO:
        raise Refusal(f"'{command.cause}' extends only an IPO Auction; for a Halt Auction use 'operator'")
    if command.cause is ExtensionCause.SYSTEMS and not edition.refined_ipo:
        raise Refusal(f"the {edition} rules have no extension for a systems issue; it came in 2016")
    length = ledger.rules.extension if command.length is None else command.length
    if not 0 < length < ledger.day.end - auction.at:
        raise Refusal(f"an extension must be above zero and end before {ledger.day.clock(ledger.day.end)}")
    extensions.extend(ledger, security, auction, command.cause, length)


def move(ledger: Ledger, security: Security, to: int | None) -> None:
    auction, day, status = _next_auction(security), ledger.day, security.status
    name, at = PROFILES[auction.kind].name, ledger.now if to is None else to
    if at >= ledger.now:
        breakers.refuse_before_its_end(ledger, at)
    earliest = max(ledger.now, day.start if auction.kind in (AuctionKind.OPENING, AuctionKind.HALT) else day.open)
    earliest = max(earliest, status.quote_only_at or 0)
    if auction.kind is AuctionKind.VOLATILITY_CLOSING and status.opening is not None:
        earliest = max(earliest, status.opening.at)  # a symbol cannot close before its own open
    latest = day.closing_cutoff if auction.kind is AuctionKind.OPENING else day.end
    if not earliest <= at < latest:
        raise Refusal(f"the {name} can run from {day.clock(earliest)} until before {day.clock(latest)}")
    auction.suspended = False
    if to is None:
        announce(ledger, security, "run_now", f"{name} runs now", at)
        auction.at = at
        run_auction(ledger, security, clear(ledger, security, auction))
        return
    announce(ledger, security, "moved", f"{name} moved to {day.clock(at)}", at)
    if PROFILES[auction.kind].reopens:
        halts.reschedule(ledger, security, auction, at)
    else:
        auction.at, auction.next_update = at, timeline.first_update(ledger, auction.kind, at)


def suspend(ledger: Ledger, security: Security) -> None:
    auction = _next_auction(security)
    profile = PROFILES[auction.kind]
    if auction.suspended:
        raise Refusal(f"the {profile.name} of {security.symbol} is already suspended")
    announce(ledger, security, "suspended", f"{profile.name} suspended", None)
    if profile.reopens:
        halts.drop_reopening(ledger, security)
    else:
        auction.suspended = True


def _next_auction(security: Security) -> ScheduledAuction:
    auction, status = security.next_auction(), security.status
    if auction is not None:
        return auction
    if not security.listing.listed:
        raise Refusal(f"{security.symbol} is not listed here, so it has no auctions")
    if status.state is TradingState.HALTED and status.session is not TradingSession.ENDED:
        raise Refusal(f"{security.symbol} is halted with no auction scheduled; resume it first")
    raise Refusal(f"{security.symbol} has no more auctions today")
