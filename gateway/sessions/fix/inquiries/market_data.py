"""Reading the requests that may be subscriptions: for market data, a security's status, and the session's."""

from functools import partial

from bzxsim.wire.fix_names import tag_label
from gateway.intake.requests import Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.inquiries.inquiry import Reader
from gateway.sessions.fix.inquiries.subscriptions.entries import standard_kinds
from gateway.sessions.fix.inquiries.subscriptions.groups import Group, check_fields, read_group
from gateway.sessions.fix.inquiries.subscriptions.refusals import refuse_market_data
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import read_number
from gateway.sessions.fix.versions import Version
from gateway.sessions.subscription_requests import (
    MarketDataScope,
    SubscriptionRefused,
    SubscriptionRequest,
    SubscriptionRequestType,
)
from gateway.sessions.tags.symbols import ID_TAGS
from gateway.sessions.tags.table import NAMING_TAGS

_NAMING = NAMING_TAGS | ID_TAGS | {"55", "167", "461"}
_KINDS = Group("267", "269", frozenset({"269"}))
_SYMBOLS = Group("146", "55", _NAMING)
_SESSIONS = Group("386", "336", frozenset({"336"}))
_HEADER = frozenset({"8", "9", "35", "34", "49", "52", "56", "10"})
_OUTSIDE_GROUPS = _HEADER | set(map(str, (146, 262, 263, 264, 265, 266, 267, 286, 386, 453, 546, 547, 812, 815, 1070)))


def _require(fields: Message, *tags: str) -> None:
    for tag in tags:
        if tag not in fields:
            raise missing(tag)


def _market_data(port: PortContext, session: FixSession, fields: Message) -> Request:
    check_fields(fields.pairs, _OUTSIDE_GROUPS)
    _require(fields, "262", "263")
    kinds, symbols, _ = (read_group(fields.pairs, group, _OUTSIDE_GROUPS) for group in (_KINDS, _SYMBOLS, _SESSIONS))
    try:
        if fields["263"] not in tuple(SubscriptionRequestType):
            raise SubscriptionRefused("4", f"{tag_label(263)} must be 0, 1 or 2")
        subscription = SubscriptionRequest(
            "V", fields["262"], SubscriptionRequestType(fields["263"]), fields, tuple(symbols)
        )
        if subscription.mode is not SubscriptionRequestType.UNSUBSCRIBE:
            _require(fields, "264", "267", "146")
            subscription = subscription._replace(
                scope=_scope(session.version, fields, [entry["269"] for entry in kinds])
            )
            if not symbols:
                raise SubscriptionRefused("0", "the request names no symbol")
    except SubscriptionRefused as why:
        return partial(refuse_market_data, session, fields, why)
    return partial(port.subscriptions.take, session, subscription)


def _scope(version: Version, fields: Message, kinds: list[str]) -> MarketDataScope:
    if fields["264"].startswith("-"):
        raise SubscriptionRefused("5", f"{tag_label(264)} is a number of levels, or 0 for all")
    depth = read_number(fields, "264")
    if fields.get("265", "0") not in ("0", "1"):
        raise SubscriptionRefused("6", f"{tag_label(265)} must be 0 or 1")
    if fields.get("266", "Y") != "Y":
        raise SubscriptionRefused("7", "the book is by price level: use 266=Y")
    defined = standard_kinds(version)
    if not kinds or not set(kinds) <= set(defined):
        raise SubscriptionRefused("8", f"{tag_label(269)} must be one of {' '.join(defined)}")
    return MarketDataScope(frozenset(kinds), depth, fields.get("265") == "1")


def _mode(fields: Message) -> SubscriptionRequestType:
    if fields["263"] not in tuple(SubscriptionRequestType):
        raise SessionReject(RejectReason.VALUE_INCORRECT, "263", "Value is incorrect: 263 must be 0, 1 or 2")
    return SubscriptionRequestType(fields["263"])


def _security_status(port: PortContext, session: FixSession, fields: Message) -> Request:
    check_fields(fields.pairs, _HEADER | _NAMING | {"263", "324"})
    _require(fields, "324", "48" if "48" in fields else "55", "263")
    return partial(
        port.subscriptions.take, session, SubscriptionRequest("e", fields["324"], _mode(fields), fields, (fields,))
    )


def _session_status(port: PortContext, session: FixSession, fields: Message) -> Request:
    check_fields(fields.pairs, _HEADER | {"263", "335", "336"})
    _require(fields, "335", "263")
    return partial(port.subscriptions.take, session, SubscriptionRequest("g", fields["335"], _mode(fields), fields))


READERS: dict[str, Reader] = {
    "V": Reader("4.2", _market_data),
    "e": Reader("4.2", _security_status),
    "g": Reader("4.2", _session_status),
}
