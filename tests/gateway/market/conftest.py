import datetime

import pytest


class Wall:
    """The system's time as market time sees it. It moves only when it is set."""

    def __init__(self):
        self.ns = 0

    def set(self, text):
        """The time is in ISO form with its offset, so that no test leans on our own reading of daylight saving."""
        self.ns = round(datetime.datetime.fromisoformat(text).timestamp() * 1000) * 10**6


@pytest.fixture
def wall(monkeypatch):
    wall = Wall()
    monkeypatch.setattr("gateway.settings.trading_days.time_ns", lambda: wall.ns)
    return wall
