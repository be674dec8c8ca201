"""What the feeds report and the engine does not."""

from engine.events import Event, MarketEvent


class Suspended(MarketEvent, frozen=True):
    """A symbol takes no orders yet today. It comes again if the restriction is set or lifted meanwhile."""

    short_sale_restricted: bool


class CommandEnded(Event, frozen=True):
    """The events of one command are complete. It is made only while TOP is on."""


COMMAND_ENDED = CommandEnded(0)
