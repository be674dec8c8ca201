"""What the feeds report and the engine does not."""

from engine.events import MarketEvent


class Suspended(MarketEvent, frozen=True):
    """A symbol takes no orders yet today. It comes again if the restriction is set or lifted meanwhile."""

    short_sale_restricted: bool
