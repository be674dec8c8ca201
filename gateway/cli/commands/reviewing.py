"""`bzxsim review`."""


def review() -> int:
    """List what a client did wrong, as far as the wire shows."""
    raise NotImplementedError
