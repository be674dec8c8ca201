"""Codecs for FIX, BOE, PITCH and SOUP. They do no I/O."""


class WireError(ValueError):
    """The bytes break the format. The message says how."""
