"""Codecs for FIX, BOE, PITCH, TOP, Last Sale and SOUP. They do no I/O."""

from enum import IntEnum


class Wire(IntEnum):
    """What the exchange sends, where the specifications of the two years differ."""

    Y2016 = 2016
    Y2026 = 2026


class WireError(ValueError):
    """The bytes break the format. The message says how."""
