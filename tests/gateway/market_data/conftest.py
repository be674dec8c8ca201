import pytest


@pytest.fixture
def interrupted(monkeypatch):
    """Every turn is over at once, and parts and pages are as small as can be."""
    monkeypatch.setattr("feeds.slices.SLICE_S", 0)
    monkeypatch.setattr("feeds.slices.PART", 2)
    for module in ("feeds.slices", "gateway.intake.queue", "gateway.sessions.fix.inquiries.subscriptions.publisher"):
        monkeypatch.setattr(f"{module}.REST_S", 0)
