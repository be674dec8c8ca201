"""The names by which a user may call a session."""

from bzxsim import api


def names_of(session: api.Session) -> tuple[str, ...]:
    """Its id, its name, and its name without the SubID."""
    return session.id, session.name, session.name.partition("/")[0]
