"""The header of an answer: the routing fields of what it answers, reversed."""

from functools import lru_cache

from engine.values.terms import Handling, Pairs
from gateway.sessions.record import SessionRecord
from gateway.sessions.tags.table import ON_BEHALF_OF
from gateway.sessions.tags.values import FieldMap

# The tags that name each party, and the same in the opposite direction.
_OPPOSITES = ((("50", "142"), ("57", "143")), (("115", "116", "144"), ("128", "129", "145")))
_PARTIES = {tag: party for pair in _OPPOSITES for party in pair for tag in party}
REVERSED = {a: b for pair in _OPPOSITES for there in (pair, pair[::-1]) for a, b in zip(*there, strict=True)}

ROUTING_TAGS = frozenset(_PARTIES)


def routing_fields(request: FieldMap) -> Pairs:
    return tuple([pair for pair in request.items() if pair[0] in ROUTING_TAGS])


class Routes:
    """A route is the encoded header fields that address a message to one session's client."""

    def __init__(self, record: SessionRecord) -> None:
        ids = {"49": record.our_comp_id, "50": record.our_sub_id, "56": record.name, "57": record.sub_id}
        self._ids = {tag: value for tag, value in ids.items() if value}
        # A drop copy has SubIDs of its own, and learns only on whose behalf the order came.
        self.inherited = ON_BEHALF_OF if record.protocol == "drop" else ROUTING_TAGS
        self.unsolicited = self.of_answer(())

    def of_answer(self, request: Pairs) -> str:
        fields = self._ids | {REVERSED[tag]: value for tag, value in request if value and tag in REVERSED}
        return "".join([f"{tag}={value}\x01" for tag, value in fields.items()])


@lru_cache(maxsize=8192)
def report_route(routes: Routes, request: Pairs, handling: Handling) -> str:
    """The route of an Execution Report. A party that the request does not name is its order's."""
    named = {_PARTIES[tag] for tag, _ in request if tag in _PARTIES}
    order = (pair for pair in handling.echo if pair[0] in routes.inherited and _PARTIES[pair[0]] not in named)
    return routes.of_answer((*request, *order))
