"""An incoming message, split into its fields."""

from collections.abc import Container, Sequence

from gateway.settings.dialects.standard_layouts import SESSION_MESSAGES

COMPLAINT_TYPES = frozenset({"3", "j", "Q"})  # a Reject, a Business Message Reject and a Don't Know Trade
NOT_REQUESTS = COMPLAINT_TYPES.union(SESSION_MESSAGES)


class Message(dict[str, str]):
    """A message's values by tag. `pairs` has every field in order, with the entries of its repeating groups."""

    __slots__ = ("data", "tags", "values_in_order")

    def __init__(self, tags: Sequence[str], values: Sequence[str], data: bytes) -> None:
        super().__init__(zip(tags, values, strict=True))
        self["35"] = values[2]  # a second MsgType is a fault, and must not choose how the message is read
        self.tags, self.values_in_order, self.data = tags, values, data

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.tags, self.values_in_order, strict=True))

    def without(self, ignored: Container[str]) -> "Message":
        kept = [pair for pair in self.pairs if pair[0] not in ignored]
        return Message([tag for tag, _ in kept], [value for _, value in kept], self.data)
