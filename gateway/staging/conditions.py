"""A rule's `when`: the tags that a request must have."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from bzxsim.prices import format_price
from bzxsim.wire.fix_names import tag_label
from engine.values.terms import Terms
from gateway.errors import UserError
from gateway.intake.requests import OrderRequest
from gateway.sessions.session import Session
from gateway.sessions.tags.codes import SIDE_CODES
from gateway.sessions.tags.echo import echoed

When = Mapping[int, str | int]

_COMPARISON = re.compile(r"(>=|<=|>|<)\s*(.*)", re.DOTALL)
_NUMBER = re.compile(r"-?(\d{1,30}\.?\d{0,30}|\.\d{1,30})", re.ASCII)
_OPERATORS: dict[str, Callable[[Decimal, Decimal], bool]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


def check_when(when: When | None) -> None:
    for tag, wanted in (when or {}).items():
        if (comparison := _COMPARISON.fullmatch(str(wanted))) and not _NUMBER.fullmatch(comparison[2]):
            raise UserError(f"when: {tag_label(tag)} needs a number after {comparison[1]}, as in {comparison[1]}1000")


class RequestTags:
    """A request's tags, as its client sent them. They are read only if a rule asks."""

    def __init__(self, session: Session | None, request: OrderRequest, message: bytes) -> None:
        self._session, self._request, self._message = session, request, message

    def fit(self, when: When | None) -> bool:
        """Whether the request has every tag with its value. Of a repeated tag, any one will do."""
        return not when or all(
            any(_fits(value, str(wanted)) for tag, value in self._pairs if tag == str(number))
            for number, wanted in when.items()
        )

    @cached_property
    def _pairs(self) -> list[tuple[str, str]]:
        if self._session is not None and self._message:
            return [(tag, value) for tag, _, value in self._session.describe(self._message)[1]]
        return list(_tags_of(self._request)) if isinstance(self._request, Terms) else []


def _tags_of(terms: Terms) -> Iterator[tuple[str, str]]:
    """The tags of an order that came in no message, such as one of the API's."""
    yield from {"11": terms.client_order_id, "55": terms.symbol, **echoed(terms.handling)}.items()
    yield from (("54", SIDE_CODES[terms.side]), ("38", str(terms.shares)))
    if terms.limit is not None:
        yield "44", format_price(terms.limit)


def _fits(value: str, wanted: str) -> bool:
    if (comparison := _COMPARISON.fullmatch(wanted)) is None:
        return value == wanted
    return bool(_NUMBER.fullmatch(value)) and _OPERATORS[comparison[1]](Decimal(value), Decimal(comparison[2]))
