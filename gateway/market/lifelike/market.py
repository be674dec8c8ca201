"""The lifelike market as a flow: whose turn it is, and what its traders hear.

All that they remember is in a table, which is stored with the commands that they send. So a restart changes nothing.
"""

import heapq
from collections.abc import Callable, Mapping, Sequence
from math import log
from typing import Any

from engine import events as e
from engine.values.reasons import Refusal
from engine.values.schedule import NEVER, SECOND
from engine.values.terms import Side
from engine.view import MarketView, SymbolView
from gateway.intake.requests import Script
from gateway.journal.crowd import Crowd
from gateway.journal.tables import Table
from gateway.market.background import OWNER
from gateway.market.duties import outside_the_list
from gateway.market.lifelike import auction_traders, makers, takers
from gateway.market.lifelike.character import character_of
from gateway.market.lifelike.fair_value import FairValue
from gateway.market.lifelike.impact import note_trade
from gateway.market.lifelike.scene import Scene
from gateway.market.pushing import Pushes
from gateway.settings.model import Market

_REACTION = SECOND // 5
_GREATEST_SHOCK = 3.0


class LifelikeMarket:
    def __init__(
        self, market: MarketView, settings: Market, symbols: Sequence[str], table: Table[str, Crowd], pushes: Pushes
    ) -> None:
        self._market, self._table, self._crowds, self._pushes = market, table, table.rows, pushes
        self._symbols, self._most = symbols[: settings.max_symbols], settings.max_symbols
        self._values: dict[str, FairValue] = {}
        self._turns: list[tuple[int, str]] = []  # a heap; an entry counts only while it is its crowd's due time
        self._roll_is_stale = True
        self.listeners: Mapping[type[e.Event], Callable[[Any], None]] = {
            e.Executed: self._hear_a_trade,
            e.AuctionUpdate: self._hear_an_update,
            e.DayStarted: self._hear_a_new_day,
            e.Listed: self._hear_of_a_symbol,
            **dict.fromkeys((e.StatusChanged, e.Notice, e.AuctionSummary), self._hear_of_a_change),
        }

    def next_due(self, market: MarketView) -> int:
        if market.day_ended:
            return NEVER
        if self._roll_is_stale:
            return market.now
        turns = self._turns
        while turns and turns[0][0] != self._crowds[turns[0][1]].due():
            heapq.heappop(turns)
        return turns[0][0] if turns and turns[0][0] < market.day.end else NEVER

    def act(self, market: MarketView) -> Script[None]:
        if self._roll_is_stale:
            self._call_the_roll()
        if self.next_due(market) <= market.now:
            yield from self._play(self._scene(self._turns[0][1]))

    def news(self, symbol: str, percent: float) -> Script[None]:
        """Move a symbol's fair value, and have the makers answer at once. Raises `Refusal` if it cannot be moved."""
        market = self._market
        if symbol not in self._roll():
            raise Refusal(f"the background market does not trade {symbol}, so it has no fair value")
        if market.symbol(symbol).away_pinned:
            raise Refusal(f"the away quote of {symbol} is pinned, which holds its fair value; set one that is not")
        self._call_the_roll()
        scene, factor = self._scene(symbol), 1 + percent / 100
        scene.move_to(scene.price * factor)
        crowd = scene.crowd
        crowd.shock, crowd.shock_at = min(_GREATEST_SHOCK, abs(log(factor)) / scene.character.volatility), market.now
        self._schedule(symbol, crowd)
        if market.day.start <= market.now < market.day.end:
            crowd.makers_at = market.now
            yield from self._play(self._scene(symbol))

    def _play(self, scene: Scene) -> Script[None]:
        """Give a turn to those of the symbol's traders who are due."""
        crowd, now, offset = scene.crowd, scene.now, scene.crowd.offset
        try:
            if self._pushes.holds_a_band(scene.symbol):  # whether its Limit State ends in a pause is left to clients
                crowd.makers_at = crowd.auction_at = now + SECOND
                crowd.takers_at = max(crowd.takers_at, now + SECOND)
            if crowd.auction_at <= now:
                yield from auction_traders.look(scene)
                if crowd.offset != offset:
                    scene.reprice()
                    crowd.makers_at = now
            if crowd.makers_at <= now:
                yield from makers.look(scene)
            if crowd.takers_at <= now:
                yield from takers.take(scene)
        finally:
            self._schedule(scene.symbol, crowd)

    def _scene(self, symbol: str) -> Scene:
        """The symbol now, with the fair value held to any price that has been staged for it."""
        security, crowd = self._market.symbol(symbol), self._crowds[symbol]
        scene = Scene(self._market, security, crowd, self._value(security))
        if crowd.previous_close != security.previous_close:
            crowd.previous_close = security.previous_close
            scene.move_to(security.previous_close)
        if security.paused_by is not None and (aim := self._pushes.aim(symbol)):
            scene.move_to(aim)
        elif security.away_pinned:
            bid, ask = security.away(1), security.away(-1)
            scene.move_to((bid + ask) / 2 if bid and ask else min(ask or NEVER, max(bid or 0, scene.price)))
        return scene

    def _value(self, security: SymbolView) -> FairValue:
        if (value := self._values.get(security.name)) is None:
            market, character = self._market, character_of(security.listing)
            value = self._values[security.name] = FairValue(market.rules.seed, security.name, character, market.day)
        return value

    def _roll(self) -> dict[str, None]:
        """The symbols to trade."""
        return dict.fromkeys([*self._symbols, *outside_the_list(self._market, self._symbols, self._most)])

    def _call_the_roll(self) -> None:
        """Give each symbol that is to be traded a crowd for today. It can be done again with no effect."""
        market, crowds, wanted = self._market, self._crowds, self._roll()
        for symbol in [symbol for symbol in crowds if symbol not in wanted]:
            self._table.drop(symbol)
            self._values.pop(symbol, None)
        for symbol in wanted:
            if symbol not in crowds or crowds[symbol].date != market.day.date:
                self._table.put(symbol, self._new_crowd(market.symbol(symbol), crowds.get(symbol)))
        self._turns, self._roll_is_stale = sorted((crowd.due(), symbol) for symbol, crowd in crowds.items()), False

    def _new_crowd(self, security: SymbolView, yesterday: Crowd | None) -> Crowd:
        """A day starts from where the last one ended. A symbol that comes later starts from its last sale."""
        market, start = self._market, max(self._market.now, self._market.day.start)
        price = security.last_sale if yesterday is None else yesterday.tomorrow
        crowd = Crowd(market.day.date, security.previous_close, price, price, start, start, start, [0] * takers.TAKERS)
        if market.now > market.day.open or (yesterday is None and security.name not in self._symbols):
            Scene(market, security, crowd, self._value(security)).move_to(security.last_sale)
        return crowd

    def _schedule(self, symbol: str, crowd: Crowd) -> None:
        self._table.put(symbol, crowd)
        heapq.heappush(self._turns, (crowd.due(), symbol))

    def _soon_after(self, event: e.Event) -> int:
        return max(event.time + _REACTION, self._market.day.start)

    def _hear_a_trade(self, fill: e.Executed) -> None:
        """Only trades with them, here or away, have an impact. Those among themselves cancel out."""
        terms, routed = fill.terms, fill.liquidity is e.Liquidity.ROUTED
        if (crowd := self._crowds.get(terms.symbol)) is not None:
            if routed or terms.owner == OWNER:
                note_trade(crowd, fill.shares if (terms.side is Side.BUY) == routed else -fill.shares, fill.time)
                self._table.put(terms.symbol, crowd)
            if (soon := self._soon_after(fill)) < crowd.makers_at:
                crowd.makers_at = soon
                self._schedule(terms.symbol, crowd)

    def _hear_an_update(self, update: e.AuctionUpdate) -> None:
        if (crowd := self._crowds.get(update.symbol)) is not None:
            crowd.update = update
            self._table.put(update.symbol, crowd)

    def _hear_a_new_day(self, _: e.DayStarted) -> None:
        self._values.clear()
        self._roll_is_stale = True

    def _hear_of_a_symbol(self, _: e.Listed) -> None:
        self._roll_is_stale = True

    def _hear_of_a_change(self, event: e.MarketEvent) -> None:
        if (crowd := self._crowds.get(event.symbol)) is None:
            self._roll_is_stale = True  # it may have begun a Quote-Only Period
            return
        if type(event) is e.AuctionSummary:  # what clients have traded in it now counts as theirs
            crowd.offset, crowd.step, crowd.update = 0, 0, None
        soon = self._soon_after(event)
        crowd.makers_at, crowd.auction_at = min(soon, crowd.makers_at), min(soon, crowd.auction_at)
        self._schedule(event.symbol, crowd)
