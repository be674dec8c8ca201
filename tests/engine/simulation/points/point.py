"""What every check has in common."""


class Fault(Exception):
    """What is wrong in fixed words, then the particulars."""


class Point:
    """One check of one numbered point. A subclass overrides what it needs and raises `Fault`."""

    number = 0
    hears = ()  # the kinds of event that `hear` gets

    def __init__(self, model):
        self.model = model

    def refused(self, command, text):
        """In place of all the rest, for a command that was refused."""

    def allowed(self, command):
        """The model is still as it was just before the command."""

    def begin(self, command):
        """Before a command's events."""

    def hear(self, event, symbol):
        """The model is still as it was just before the event."""

    def inspect(self, symbol, view, orders):
        """After the command, for each symbol. `orders` pairs each of the model's with the view of it."""

    def finish(self, events, market):
        """After the command, once."""
