"""What nobody was told about an order: taken from its twin in the rerun if that fits, else worked out."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter

from engine.core import Engine
from engine.day import non_listed
from engine.events import TradingState
from engine.matching import late_orders, resting
from engine.pricing import pegging, sliding
from engine.state import timeline
from engine.state.order import Order
from engine.state.security import AwayQuote, Security
from engine.values.prices import any_price
from engine.values.priority import Place
from engine.values.reasons import Refusal
from engine.values.schedule import TradingSession
from engine.values.terms import TimeInForce
from gateway.journal.legacy.overruling.comparison import SymbolOutcome
from gateway.journal.legacy.overruling.placing import put_back
from gateway.journal.legacy.overruling.shadow import name_of
from gateway.journal.legacy.overruling.stored_halts import would_show
from gateway.journal.legacy.overruling.stored_orders import StoredOrders


class Rebuilding:
    """The touched orders of one symbol, on their way back into the engine. `twins` are by the told order's id."""

    def __init__(
        self,
        engine: Engine,
        security: Security,
        stored_state: StoredOrders,
        stored: SymbolOutcome,
        rerun: SymbolOutcome,
    ) -> None:
        self._engine, self._security, self._stored_state = engine, security, stored_state
        self._stored, self._rerun = stored, rerun

    def put_back(self, orders: list[Order], twins: dict[int, Order]) -> None:
        self._fit_session(orders)
        self._fit_opening(orders)
        twins = {order.id: twins[order.id] for order in orders if self._fits(order, twins.get(order.id))}
        if self._went_alike(orders, twins):
            for order in orders:
                twin = twins[order.id]
                _adopt(order, twin)
                order.arrival, order.stamp, order.reserve_stamp = twin.arrival, twin.stamp, twin.reserve_stamp
            put_back(self._engine, orders)
            return
        # The displayed come first, and pegs last among them, since each kind follows the quote of those before.
        for pegged in (False, True):
            displayed = [x for x in orders if x.shown and (x.terms.handling.peg is not None) is pegged]
            for order in displayed:
                self._complete_displayed(order, twins.get(order.id))
            for order in sorted(displayed, key=attrgetter("stamp")):
                if (
                    order.id in self._stored_state.redisplayed
                    and order.id not in twins
                    and self._engine.ledger.rules.marks_fills
                ):
                    order.added_as = resting.how_it_adds(self._security, order, order.displayed or 0, order.shown)
                put_back(self._engine, [order])
        others = [order for order in orders if not order.shown]
        for order in sorted(others, key=attrgetter("arrival")):
            self._complete_unseen(order, twins.get(order.id))
        if not self._stored_state.complete:
            self._line_up_like_twins([order for order in others if order.id in twins], twins)
        put_back(self._engine, others)

    def _fit_session(self, orders: list[Order]) -> None:
        """An order that outlives an early auction shows that the session went on, as far as its usual end."""
        status, ledger = self._security.status, self._engine.ledger
        if (
            status.session is TradingSession.REGULAR
            and status.state is TradingState.TRADING
            and ledger.now < ledger.day.open
        ):
            for order in orders:
                if order.terms.handling.time_in_force is TimeInForce.RHO and self._waits_unseen(order):
                    status.session, order.place = TradingSession.PRE_OPENING, Place.OPENING
        closed_early = status.session is TradingSession.AFTER_HOURS and ledger.now < ledger.day.close
        if closed_early and any(order.terms.handling.regular_session_only for order in orders):
            status.session = TradingSession.REGULAR

    def _fit_opening(self, orders: list[Order]) -> None:
        """An RHO order that was not displayed shows that the listing market was still awaited."""
        security, ledger = self._security, self._engine.ledger
        if not (non_listed.opens_at_the_midpoint(ledger, security) and timeline.trades_in_regular_hours(security)):
            return
        for order in orders:
            if order.terms.handling.time_in_force is TimeInForce.RHO and self._waits_unseen(order):
                order.place = Place.OPENING
                if security.status.awaited is None:
                    non_listed.await_opening(ledger, security)

    def _waits_unseen(self, order: Order) -> bool:
        unseen = order.place is Place.CONTINUOUS and would_show(self._security, order) and not order.shown
        return order.place is Place.OPENING or unseen

    def _went_alike(self, orders: list[Order], twins: dict[int, Order]) -> bool:
        """Whether the rerun did all that inferred events tell, and so knows the rest better than they do."""
        if self._stored_state.complete or self._stored != self._rerun or len(twins) != len(orders):
            return False
        stamps = [twins[order.id].stamp for order in sorted(orders, key=attrgetter("stamp")) if order.shown]
        return stamps == sorted(stamps)

    def _fits(self, order: Order, twin: Order | None) -> bool:
        stored_state = self._stored_state
        if twin is None or not self._stored.has_the_timeline_of(self._rerun):
            return False
        if (twin.terms, twin.displayed) != (order.terms, order.displayed):
            return False
        if stored_state.complete and twin.place is not order.place:
            return False
        if twin.elected != order.elected and (order.elected or stored_state.complete):
            return False
        if order.id in stored_state.unpriced or twin.ranked == order.ranked:
            return True
        if stored_state.complete or order.shown:
            return False
        # It may have been re-priced since anybody was told.
        name = name_of(order.terms)
        return self._stored.prices[name] - {None} <= self._rerun.prices[name]

    def _complete_displayed(self, order: Order, twin: Order | None) -> None:
        stored_state, security, shown_at = self._stored_state, self._security, order.displayed or 0
        if order.id not in stored_state.posted and order.id not in stored_state.unpriced:
            return
        if twin is not None:
            _adopt(order, twin)
            order.swept = order.swept and order.id not in stored_state.reloaded
            return
        within_a_tick = shown_at, security.ticks.behind(shown_at, -order.sign)
        if order.id in stored_state.unpriced:
            order.ranked = self._ranked_behind(order, shown_at)
        if order.ranked is None or security.ticks.passive(order.ranked, order.sign) not in within_a_tick:
            order.ranked = shown_at
        handling, side, before = (
            order.terms.handling,
            security.sides[order.sign],
            stored_state.shadow.orders.get(order.id),
        )
        goal, follows = order.slides_to, handling.slides_repeatedly or handling.is_market
        if handling.peg is None and (follows or order.id in stored_state.entered):
            with self._under(self._quotes_since_priced(order)[0]):
                goal = sliding.goal_on_entry(security, order, self._aim(order) or shown_at, handling.iso)
        elif before is not None and before.displayed and side.within_band(before.displayed) != before.displayed:
            goal = sliding.goal_on_entry(security, order, goal or before.ranked or shown_at)  # it is displayed anew
        elif goal is None and before is not None and order.id in stored_state.reloaded:
            goal = sliding.goal_on_entry(security, order, before.ranked or shown_at)
        elif goal is not None:
            goal = side.within_band(goal)
        prices = order.ranked, shown_at
        order.slides_to = sliding.unreached_goal(security, order, prices, goal)
        # An order that only its band holds back has not slid.
        aim = order.terms.limit if order.id in stored_state.entered and handling.peg is None else goal
        order.slid = (
            order.slid or sliding.unreached_goal(security, order, prices, aim and side.within_band(aim)) is not None
        )

    def _ranked_behind(self, order: Order, shown_at: int) -> int:
        """The ranked price that goes with its display, under the latest quote that explains that display."""
        before = None if order.id in self._stored_state.entered else self._stored_state.shadow.orders.get(order.id)
        for away in reversed(self._quotes_since_priced(order)):
            with self._under(away):
                aim = (before and before.slides_to) or self._aim(order) or shown_at
                ranked, displayed = sliding.prices_now(self._security, order, aim)
            if displayed == shown_at:
                return ranked
        return shown_at

    def _quotes_since_priced(self, order: Order) -> list[AwayQuote]:
        return self._stored_state.symbols.quotes[order.terms.symbol][self._stored_state.priced_under.get(order.id, 0) :]

    @contextmanager
    def _under(self, away: AwayQuote) -> Iterator[None]:
        present = self._security.away_quote()
        self._security.set_away_quote(away)
        yield
        self._security.set_away_quote(present)

    def _complete_unseen(self, order: Order, twin: Order | None) -> None:
        stored_state, handling = self._stored_state, order.terms.handling
        known, before = order.id not in stored_state.unpriced, (order.place, order.ranked)
        other_tape = twin is None or self._stored.trades != self._rerun.trades
        if order.place is Place.STOP and not stored_state.complete and other_tape:
            twin = None
            if handling.hidden and not handling.is_market and self._stop_was_reached(order):
                order.place, order.elected = Place.CONTINUOUS, True
                self._price_hidden(order, None)
        if self._follows_another_book(order, twin):
            self._price_hidden(order, order.ranked if known else None)
        elif twin is not None:
            _adopt(order, twin)
        elif order.place is Place.CONTINUOUS and self._waits_unseen(order):
            # It could not rest unseen, so it waits for an auction.
            opens_later = self._security.status.session is TradingSession.PRE_OPENING
            order.place, order.ranked = Place.OPENING if opens_later else Place.REOPENING, order.terms.limit
        elif not known:
            self._price_unseen(order)
        if handling.is_market and order.place is Place.CONTINUOUS:
            order.slides_to = any_price(order.sign)
        elif twin is None and order.place is Place.CONTINUOUS and handling.peg is None and order.terms.limit:
            order.slid = order.slid or order.ranked != self._security.sides[order.sign].within_band(order.terms.limit)
        if known and order.place is Place.CONTINUOUS and before != (order.place, order.ranked):
            order.stamp = stored_state.ledger.new_stamp()
            if before[0] is Place.STOP:
                order.arrival = order.stamp

    def _stop_was_reached(self, order: Order) -> bool:
        """A hidden stop order that is elected, and does not trade, leaves no trace among inferred events."""
        prints, stop = self._stored_state.symbols.prints[order.terms.symbol], order.terms.handling.stop_price or 0
        return any(stamp >= order.arrival and order.sign * (price - stop) >= 0 for stamp, price in prints)

    def _follows_another_book(self, order: Order, twin: Order | None) -> bool:
        """Whether it may have been priced in silence, by quotes that its twin did not see."""
        handling, trading = order.terms.handling, self._security.status.state is TradingState.TRADING
        known = self._stored_state.complete and order.id not in self._stored_state.unpriced
        if known or order.place is not Place.CONTINUOUS or not handling.hidden or not trading:
            return False
        if handling.peg is not None:
            return twin is None or self._stored != self._rerun
        return not handling.is_market and (twin is None or self._stored.routed != self._rerun.routed)

    def _price_hidden(self, order: Order, last_told: int | None) -> None:
        """A peg follows the present quote. Any other order has stepped back from each quote that crossed it."""
        pegged = order.terms.handling.peg is not None
        price = self._aim(order) if pegged or last_told is None else last_told
        for away in self._quotes_since_priced(order)[-1 if pegged else 0 :]:
            with self._under(away):
                price = price and sliding.executable_limit(self._security, order, price)
        order.ranked = price

    def _price_unseen(self, order: Order) -> None:
        security, handling = self._security, order.terms.handling
        if order.place is Place.CONTINUOUS and handling.hidden:
            self._price_hidden(order, None)
        elif order.place is Place.STOP or handling.peg is not None:
            order.ranked = None
        else:
            order.ranked = order.terms.limit
            locked = order.place is Place.OPENING and timeline.is_past_the_opening_cutoff(self._engine.ledger, security)
            if order.place is not Place.REOPENING and (handling.late or (locked and not handling.auction_only)):
                late_orders.constrain(self._engine.ledger, security, order)

    def _aim(self, order: Order) -> int | None:
        if order.terms.handling.peg is None:
            return order.terms.limit or any_price(order.sign)
        with suppress(Refusal):
            return pegging.pegged_price(self._engine.ledger, self._security, order)
        return None

    def _line_up_like_twins(self, orders: list[Order], twins: dict[int, Order]) -> None:
        """Inferred events do not say when a hidden order was re-priced, but the rerun does."""
        fresh = self._stored_state.shadow.counters.stamp
        lines: defaultdict[tuple[int, int | None], list[Order]] = defaultdict(list)
        for order in orders:
            twin = twins[order.id]
            if order.place is Place.CONTINUOUS and twin.ranked == order.ranked and min(order.stamp, twin.stamp) > fresh:
                lines[order.sign, order.ranked].append(order)
        for line in lines.values():
            stamps = sorted(order.stamp for order in line)
            for order, stamp in zip(sorted(line, key=lambda x: twins[x.id].stamp), stamps, strict=True):
                order.stamp = stamp


def _adopt(order: Order, twin: Order) -> None:
    order.place, order.ranked, order.slides_to, order.elected = twin.place, twin.ranked, twin.slides_to, twin.elected
    order.slid, order.swept = twin.slid, twin.swept
    order.added_as = twin.added_as
