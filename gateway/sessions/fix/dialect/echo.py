"""Taking the fields that a dialect echoes out of an order or a replace, each group as a whole."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from gateway.sessions.fix.rejects import no_value, wrong_count
from gateway.settings.dialects.dialect import Dialect, TagSet
from gateway.settings.dialects.dictionary import Layout

Repeated = tuple[str, ...]  # encoded fields, of which each is one field or a whole group

_FROM_THE_DROP_PORT = ("9688", "9689")


class EchoPlan(NamedTuple):
    """Where the echoed fields are in messages with certain tags. It is the same for all such messages."""

    parts: tuple[tuple[int, ...], ...] = ()  # the positions of each
    counts: tuple[tuple[int, int], ...] = ()  # the position of each group's count, and how many entries follow it

    def take(self, pairs: Sequence[tuple[str, str]]) -> Repeated:
        """Raises `SessionReject` for fields that no client could read back."""
        for at, entries in self.counts:
            if (count := pairs[at][1]) and count.lstrip("0") != str(entries).lstrip("0"):
                raise wrong_count(pairs[at][0], count, entries)
        for part in self.parts:
            if empty := [pairs[at][0] for at in part if not pairs[at][1]]:
                raise no_value(empty[0])
        return tuple("".join(f"{pairs[at][0]}={pairs[at][1]}\x01" for at in part) for part in self.parts)

    def taker(self, tags: tuple[str, ...], captured: list[int]) -> Callable[[tuple[str, ...]], Repeated]:
        """A quick `take`, from the checked values of only the `captured` positions."""
        parts = [
            ("".join(f"{tags[at]}=%s\x01" for at in part), itemgetter(*map(captured.index, part)))
            for part in self.parts
        ]
        return lambda values: tuple([template % pick(values) for template, pick in parts])


def plan_echo(tags: tuple[str, ...], message_type: str, dialect: Dialect, kept: TagSet) -> EchoPlan:
    layout, header = dialect.request_layout(message_type), dialect.header.tags
    parts: list[tuple[int, ...]] = []
    counts: list[tuple[int, int]] = []
    at = 0
    while at < len(tags):
        found: list[tuple[int, int]] = []
        tag, end = tags[at], _end_of_field(tags, at, layout, found)
        if tag in kept and tag not in header and tag not in _FROM_THE_DROP_PORT:
            parts.append(tuple(range(at, end)))
            counts += found
        at = end
    return EchoPlan(tuple(_with_unknown_groups(tags, parts)), tuple(counts))


def _end_of_field(tags: tuple[str, ...], at: int, layout: Layout, counts: list[tuple[int, int]]) -> int:
    member, end, entries = layout.members.get(tags[at]), at + 1, 0
    if member is not None and (group := member.entries) is not None:
        while end < len(tags) and tags[end] in group.members:
            entries += tags[end] == group.first
            end = _end_of_field(tags, end, group, counts)
        counts.append((at, entries))
    return end


def _with_unknown_groups(tags: tuple[str, ...], parts: list[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
    """Join the parts of a group that nothing defines. A tag that repeats shows it, and its count is just before."""
    last = {tags[part[0]]: index for index, part in enumerate(parts)}
    index = 0
    while index < len(parts):
        counts_a_group = index + 1 < len(parts) and last[tags[parts[index + 1][0]]] > index + 1
        reached, end = index, index + (counts_a_group and parts[index + 1][0] == parts[index][-1] + 1)
        while reached <= end:
            reached, end = reached + 1, max(end, last[tags[parts[reached][0]]])
        yield tuple(at for part in parts[index:reached] for at in part)
        index = reached
