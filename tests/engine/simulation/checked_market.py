"""The harness's market, with the checker behind every command."""

from engine.values.reasons import Refusal
from engine.view import MarketView
from tests.engine.harness import Market
from tests.engine.simulation.checker import POINTS, Checker


class CheckedMarket(Market):
    def __init__(self, *arguments, points=POINTS, **options):
        self.checker, self._points = None, points
        self.doctor = lambda events: events
        super().__init__(*arguments, **options)

    def apply(self, command):
        self.checker = self.checker or Checker(MarketView(self.engine), "none", self._points)
        try:
            lines = super().apply(command)
        except Refusal as refusal:
            self.checker.refused(command, refusal.text)
            raise
        self.checker.check(command, self.doctor(self.events))
        return lines
