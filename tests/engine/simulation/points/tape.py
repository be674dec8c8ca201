"""Point 14: the last sale, the election of stops and the short sale restriction follow the sales, and nothing else."""

from engine import commands as c
from engine import events as e
from engine.values.priority import Place
from tests.engine.simulation.model import reaches
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.sales import Sale
from tests.engine.simulation.timeline import CLOSES


class Tape(Point):
    number = 14
    hears = (e.Listed, e.Executed, Sale)

    def __init__(self, model):
        super().__init__(model)
        self.elected, self.restricted_days = set(), {}

    def begin(self, command):
        if isinstance(command, c.RestrictShortSales):
            self.restricted_days[command.symbol] = 2 * command.active

    def hear(self, event, symbol):
        if isinstance(event, e.Listed):
            self.restricted_days[event.symbol] = max(0, self.restricted_days.get(event.symbol, 0) - 1)
        elif isinstance(event, Sale):
            self._sale(symbol, event)
        else:
            on_command = self.model.is_outside(event) and isinstance(self.model.command, c.Fill)
            if event.terms.handling.stop_price and event.order_id not in self.elected and not on_command:
                raise Fault("a stop order traded that no sale had elected", event)

    def _sale(self, symbol, sale):
        if 10 * sale.price <= 9 * symbol.previous_close and not symbol.option and not symbol.timeline.ipo:
            self.restricted_days[sale.symbol] = 2
        for order in symbol.orders.values() if sale.auction not in CLOSES else ():
            stop_price = order.terms.handling.stop_price
            if stop_price and reaches(order.sign, sale.price, stop_price):
                self.elected.add(order.id)

    def inspect(self, symbol, view, orders):
        told = view.short_sale_restricted if self.model.now < symbol.timeline.day.start else symbol.restricted
        if {told, view.short_sale_restricted} != {self.restricted_days[view.name] > 0}:
            raise Fault("the short sale restriction is not as commands and sales left it")
        if view.last_sale != symbol.sales.last:
            raise Fault("the last sale is not the last eligible trade", view.last_sale, symbol.sales.last)
        for order, seen in orders:
            if (
                seen.terms.handling.stop_price
                and seen.place is not Place.OVERNIGHT
                and (seen.place is Place.STOP) == (order.id in self.elected)
            ):
                raise Fault("a stop order is elected with no trade, or waits after one", seen)
