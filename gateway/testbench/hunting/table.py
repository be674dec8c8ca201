"""Which steps can be played now. The generator, the shrinker and a replay all ask here."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from bzxsim.prices import format_price
from engine.commands import Cancel
from engine.events import TradingState
from engine.values.prices import CENT
from engine.view import MarketView
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session
from gateway.staging.holds import kind_of
from gateway.testbench.hunting.steps import COVERS, MOVE_OF, REQUESTS, Step
from gateway.testbench.hunting.truth import Order, Trade, Truth

_MOST_WAITING = 3  # requests about one order


@dataclass
class Cover:
    """A lost message or a cut connection, which hides the next steps from the client until they are done."""

    step: Step
    steps: int = 0  # that it has covered so far


@dataclass
class Table:
    truth: Truth
    market: MarketView
    session: Session
    without: frozenset[str]  # the moves that the user has left out, and the requests that the driver lacks
    cover: Cover | None = None
    refs: set[str] = field(default_factory=set)  # all that have been used, for declined orders too

    def __post_init__(self) -> None:
        policy = self.session.policy
        self._fix = self.session if isinstance(self.session, FixSession) else None
        self.without |= {"gaps", "duplicates"} if self._fix is None else set()
        self.without |= set() if policy.trade_breaks else {"breaks"}
        self.without |= set() if policy.cancel_on_disconnect == "none" else {"disconnects"}

    def fitted(self, step: Step) -> Step | None:
        """The step as it can be played now, with its numbers cut to fit and its details spelt out, or None."""
        order = self.truth.orders.get(step.ref)
        if step.do in self.without or (MOVE_OF.get(step.do) in self.without and step.do != "answer"):
            return None
        fitted = self._fit(step, order)
        return fitted if fitted is not None and self._in_turn(fitted, order) else None

    def _fit(self, step: Step, order: Order | None) -> Step | None:
        if step.do == "order":
            return self._order(step)
        if step.do in COVERS:
            return Step(step.do, MOVE_OF[step.do], covers=max(step.covers, step.do == "lose"))
        if step.do in ("halt", "reopen", "close"):
            return self._auction(step, order)
        if order is None:
            return None
        if step.do in REQUESTS:
            return self._cancel_or_replace(step, order)
        if step.do in ("answer", "pend", "reject"):
            return self._about_a_request(step, order)
        if step.do in ("break", "correct", "duplicate"):
            return self._about_a_trade(step, order) if order.trades else None
        return self._unasked(step, order) if order.is_live else None

    def _in_turn(self, step: Step, order: Order | None) -> bool:
        if "pending" in self.without and any(each.waiting for each in self.truth.orders.values()):
            # Then a request is held only to be rejected, or for a fill to overtake it.
            return order is not None and bool(order.waiting) and step.do in ("answer", "reject", "fill")
        if (cover := self.cover) is None:
            return True
        if step.do in COVERS or step.poss_dup or (step.do in REQUESTS and cover.steps):
            return False
        return bool(cover.steps) or cover.step.do != "lose" or not (step.held or step.do in ("halt", "reopen", "close"))

    # Requests

    def _order(self, step: Step) -> Step | None:
        if not (step.ref and step.side) or step.ref in self.refs or step.symbol not in self.market.symbols:
            return None
        shares = self._lawful_size(step.symbol, 1 if step.side == "buy" else -1, step)
        return Step("order", None, step.ref, step.symbol, step.side, shares, step.price, step.held) if shares else None

    def _cancel_or_replace(self, step: Step, order: Order) -> Step | None:
        behind = [kind_of(each) for each in order.waiting]
        if not order.standing.leaves or "cancel" in behind or len(behind) >= _MOST_WAITING:
            return None
        if "replace" in behind and not self._may_reject:
            return None  # that replace may end the order
        held = step.held or bool(behind)
        if self._loses_rejects or (self._fix is None and "replace" in behind and step.do == "cancel"):
            return None  # a BOE cancel has no id to tell its reject by
        if step.do == "cancel":
            return Step("cancel", ref=step.ref, held=held)
        shares = self._lawful_size(order.terms.symbol, order.sign, step)
        changes = (shares, step.units) != (order.terms.shares, order.limit)
        if not (changes and shares > order.terms.shares - order.standing.leaves):
            return None
        return Step("replace", ref=step.ref, shares=shares, price=step.price, held=held)

    def _lawful_size(self, symbol: str, sign: int, step: Step) -> int:
        """The shares of an order or a replace, or 0 if we would refuse it or it would meet the client's own order."""
        halted = self.market.symbol(symbol).state is not TradingState.TRADING
        may_reject = self._may_reject and not self._loses_rejects
        if self._is_closed or not step.units or step.units % CENT or (halted and not may_reject):
            return 0
        for other in self.truth.orders.values():
            if other.terms.symbol == symbol and other.sign != sign and other.standing.leaves:
                asked = (held.request.limit for held in other.waiting if not isinstance(held.request, Cancel))
                if any(limit and sign * step.units >= sign * limit for limit in (other.limit, *asked)):
                    return 0
        return min(step.shares, self.session.policy.max_shares)

    # Moves

    def _about_a_request(self, step: Step, order: Order) -> Step | None:
        if not order.waiting:
            return None
        first, move = order.waiting[0], MOVE_OF[step.do]
        if step.do == "pend" and (first.pending or not order.standing.leaves or self._fix is None):
            return None
        if step.do == "pend" and kind_of(first) == "order" and self.session.policy.cboe_fix:
            return None  # Cboe has no Pending New
        may_be_rejected = step.do == "reject" or not order.standing.leaves or self._is_closed or self._is_halted(order)
        if self._loses_rejects and may_be_rejected:
            return None
        return Step(step.do, None if move in self.without else move, step.ref, request=kind_of(first))

    def _unasked(self, step: Step, order: Order) -> Step | None:
        leaves, move = order.standing.leaves, MOVE_OF[step.do]
        if step.do == "cancel_unasked":
            return Step(step.do, move, step.ref) if self._may_end(order) else None
        if step.do == "reduce":
            restates = self._fix is None or self._fix.version.since("4.2")
            shares = min(step.shares, leaves - 1)
            return Step("reduce", move, step.ref, shares=shares) if shares and restates else None
        shares = min(step.shares, leaves)
        if not shares or self._is_halted(order) or not self._may_fill(order, shares):
            return None
        move = "races" if order.waiting else move
        return Step("fill", move, step.ref, shares=shares, price=_within_limit(step, order))

    def _about_a_trade(self, step: Step, order: Order) -> Step | None:
        which = min(max(step.fill, 1), len(order.trades))
        trade, fitted = order.trades[which - 1], Step(step.do, MOVE_OF[step.do], step.ref, fill=which)
        if step.do == "duplicate":
            has_its_number = trade.generation == self.session.record.generation
            return replace(fitted, poss_dup=step.poss_dup) if has_its_number or not step.poss_dup else None
        if not self._may_amend(trade):
            return None
        if step.do == "break":
            return fitted
        price = _within_limit(step, order, trade.execution.terms.limit)
        return None if price == format_price(trade.price or 0) else replace(fitted, price=price)

    def _may_amend(self, trade: Trade) -> bool:
        """A second amendment names the fill in BZX's states, where FIX wants the first amendment, so we send none."""
        either_reading = self._fix is not None and self._fix.plain and not self.session.policy.standard
        return trade.price is not None and not (trade.amended and either_reading)

    def _auction(self, step: Step, order: Order | None) -> Step | None:
        market, live = self.market, [each for each in self.truth.orders.values() if each.standing.leaves]
        if self._is_closed:
            return None
        if step.do == "close":
            trading = all(market.symbol(name).state is TradingState.TRADING for name in market.symbols)
            return Step("close", "auctions") if live and trading and all(map(self._may_end, live)) else None
        symbol = step.symbol if order is None else order.terms.symbol
        if symbol not in market.symbols or not market.symbol(symbol).listing.listed:
            return None
        live = [each for each in live if each.terms.symbol == symbol]
        if (market.symbol(symbol).state is TradingState.TRADING) != (step.do == "halt"):
            return None
        if step.do == "halt":
            ends_them = self.session.policy.cancel_on_halt
            undisturbed = all(
                self._may_end(each) if ends_them else self._may_reject or not each.waiting for each in live
            )
            return Step("halt", "auctions", symbol=symbol) if undisturbed else None
        if order is None or not (order.is_live and step.shares and "fills" not in self.without):
            return Step("reopen", "auctions", symbol=symbol)
        if not all(self._may_fill(each, each.standing.leaves) for each in live):
            return None
        return Step("reopen", "auctions", step.ref, symbol, shares=min(step.shares, order.standing.leaves))

    def _may_fill(self, order: Order, shares: int) -> bool:
        if not order.waiting:
            return True
        return "races" not in self.without and (shares < order.standing.leaves or self._may_reject)

    def _may_end(self, order: Order) -> bool:
        """Whether we may end it unasked. A pending OrdStatus would outrank the ending, which FIX leaves unclear."""
        return not order.waiting or (self._may_reject and not any(held.pending for held in order.waiting))

    @property
    def _may_reject(self) -> bool:
        return "rejects" not in self.without

    @property
    def _is_closed(self) -> bool:
        return self.market.now >= self.market.day.close

    @property
    def _loses_rejects(self) -> bool:
        """A BOE reject has no number, so one that is sent while the connection is cut is never replayed."""
        return self._fix is None and self.cover is not None and self.cover.step.do == "disconnect"

    def _is_halted(self, order: Order) -> bool:
        return self.market.symbol(order.terms.symbol).state is not TradingState.TRADING


def _within_limit(step: Step, order: Order, limit: int | None = None) -> str:
    limit = limit or order.limit
    return format_price(step.units if step.units and order.sign * step.units < order.sign * limit else limit)
