"""Security List Request (x) and Security Definition Request (c)."""

from collections.abc import Callable, Generator
from functools import partial
from typing import TypeAlias

from bzxsim.prices import format_price
from bzxsim.wire.fix_names import tag_label
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Refusal
from engine.view import MarketView
from gateway.intake.requests import Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.inquiries.criteria import check_tags, check_value, named_symbol
from gateway.sessions.fix.inquiries.long_answers import MESSAGE_COST, TOO_MANY, Answer, send_long_answer
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import missing
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.texts import text_field
from gateway.sessions.fix.versions import Version
from gateway.sessions.tags.symbols import NO_SYMBOL, cfi_code, series_of
from gateway.sessions.tags.table import NAMING_TAGS

FRAGMENT = 50  # securities in a message, which keeps it under 8 KB

_SCAN = 500
_ENTRY_COST = 3
_NO_MATCH = "no security fits the request"
# FIX 4.2 lists securities in a group of underlyings, whose tags are these.
_IN_A_42_LIST = {
    "55": "311",
    "48": "309",
    "22": "305",
    "167": "310",
    "200": "313",
    "205": "314",
    "201": "315",
    "202": "316",
    "15": "318",
}

Search: TypeAlias = Generator[int, None, list[Listing]]


def read_list_request(port: PortContext, session: FixSession, request: Message) -> Request:
    check_tags(request, ("320", "559"), ("263",))
    check_value(request, "559", "012345" if session.version.since("5.0SP1") else "01234")
    check_value(request, "263", "012")
    if request["559"] == "0" and "55" not in request and "48" not in request:
        raise missing("55")
    if request["559"] == "1" and "167" not in request and "461" not in request:
        raise missing("167")
    reply = _Reply(port.market, session, request)
    return partial(reply.begin, reply.security_list(), partial(reply.no_list, "4", TOO_MANY))


def read_definition_request(port: PortContext, session: FixSession, request: Message) -> Request:
    check_tags(request, ("320", "321"))
    check_value(request, "321", "0123456789" if session.version.since("5.0SP1") else "0123")
    reply = _Reply(port.market, session, request)
    return partial(reply.begin, reply.definitions(), partial(reply.no_definition, "5", TOO_MANY))


class _Reply:
    def __init__(self, market: MarketView, session: FixSession, request: Message) -> None:
        self._market, self._session, self._request, self._version = market, session, request, session.version

    def begin(self, answer: Answer, refuse: Callable[[], None]) -> None:
        if not send_long_answer(self._session, answer):
            refuse()

    def _send(self, message_type: str, body: str) -> None:
        ids = f"320={self._request['320']}\x01322=S{self._session.shared.next_report()}\x01"
        self._session.answer(self._request, message_type, ids + body)

    def _search(self, by_symbol: bool, by_type: bool) -> Search:
        """The securities that a request asks for. A symbol alone finds its options series too."""
        market, request = self._market, self._request
        root = request.get("55", NO_SYMBOL) if by_symbol else NO_SYMBOL
        identity = request.get("48", "") if by_symbol else ""
        by_id = identity and (root == NO_SYMBOL or series_of(market, identity))
        if by_id or (root != NO_SYMBOL and not NAMING_TAGS.isdisjoint(request)):
            return [market.symbol(named_symbol(market, request)).listing]
        kind, code = (request.get("167"), request.get("461")) if by_type else (None, None)
        names = list(market.symbols)
        found: list[Listing] = []
        for start in range(0, len(names), _SCAN):
            some = [market.symbol(name).listing for name in names[start : start + _SCAN] if name in market.symbols]
            found += (
                listing
                for listing in some
                if (root in (NO_SYMBOL, listing.symbol) or (listing.series and listing.series.root == root))
                and (kind is None or kind == _security_type(listing))
                and (code is None or all(x in ("X", y) for x, y in zip(code, _cfi_code(listing), strict=False)))
            )
            yield len(some)
        return found

    # Security List (y)

    def security_list(self) -> Answer:
        yield MESSAGE_COST
        kind = self._request["559"]
        if self._request.get("263") == "2":
            return self.no_list("1", "a list is a snapshot, so there is no subscription to end")
        if kind not in "014":
            return self.no_list("1", f"{tag_label(559)} must be 0, 1 or 4")
        try:
            found = yield from self._search(kind == "0", kind != "4")
        except Refusal as refusal:
            return self.no_list("2", refusal.text)
        if not found:
            return self.no_list("2", _NO_MATCH)
        for start in range(0, len(found), FRAGMENT):
            some = found[start : start + FRAGMENT]
            entries = "".join(_join(_instrument(self._version, listing)) for listing in some)
            last = self._last_fragment(start + FRAGMENT >= len(found))
            self._send("y", f"560=0\x01393={len(found)}\x01{last}146={len(some)}\x01{entries}")
            yield MESSAGE_COST + _ENTRY_COST * len(some)
        return None

    def no_list(self, result: str, cause: str) -> None:
        """Refuse a Security List Request. The answer has no Text, so the cause goes into the session's log."""
        self._session.note(f"no security list: {cause}")
        self._send("y", f"560={result}\x01393=0\x01{self._last_fragment(True)}")

    def _last_fragment(self, last: bool) -> str:
        return f"893={'Y' if last else 'N'}\x01" if self._version.since("4.4") else ""

    # Security Definition (d)

    def definitions(self) -> Answer:
        yield MESSAGE_COST
        kind = self._request["321"]
        try:
            if kind in "014":
                listing = self._market.symbol(named_symbol(self._market, self._request)).listing
                self._define("1", 1, _join(_instrument(self._version, listing)))
            elif kind in "38":
                yield from self._define_many((yield from self._search(kind == "3", kind == "3")))
            elif kind == "2" and not self._version.since("4.3"):
                types = sorted({_security_type(listing) for listing in (yield from self._search(False, False))})
                entries = "".join(f"311={NO_SYMBOL}\x01310={each}\x01" for each in types)
                self._define("3", len(types), f"146={len(types)}\x01{entries}")
            else:
                self.no_definition("5", f"{tag_label(321)} must be 0, 1 or 3")
        except Refusal as refusal:
            self.no_definition("6", refusal.text)

    def _define_many(self, found: list[Listing]) -> Answer:
        version = self._version
        if not found:
            raise Refusal(_NO_MATCH)
        if version.since("4.3"):  # which has no group of securities in this message
            for listing in found:
                self._define("1" if version.name == "4.4" else "4", 1, _join(_instrument(version, listing)))
                yield MESSAGE_COST
            return
        for start in range(0, len(found), FRAGMENT):
            some = found[start : start + FRAGMENT]
            entries = (f"{_IN_A_42_LIST[tag]}={value}\x01" for x in some for tag, value in _instrument(version, x))
            self._define("4", len(found), f"146={len(some)}\x01{''.join(entries)}")
            yield MESSAGE_COST + _ENTRY_COST * len(some)

    def no_definition(self, response: str, cause: str) -> None:
        self._define(response, 0, f"55={self._request.get('55', NO_SYMBOL)}\x01{text_field(cause)}")

    def _define(self, response: str, total: int, body: str) -> None:
        count = "" if self._version.since("4.3") else f"393={total}\x01"
        self._send("d", f"323={response}\x01{count}{body}")


def _security_type(listing: Listing) -> str:
    return "CS" if listing.series is None else "OPT"


def _cfi_code(listing: Listing) -> str:
    if listing.series is not None:
        return cfi_code("1" if listing.series.call else "0")
    return "EUXXXX" if listing.kind is SecurityType.ETP else "ESXXXX"


def _instrument(version: Version, listing: Listing) -> list[tuple[str, str]]:
    """The fields that an order would name it by, in the order that this version's groups have them."""
    series, modern = listing.series, version.since("4.3")
    fields = [("55", listing.symbol if series is None else series.root), ("48", listing.symbol), ("22", "8")]
    if modern:
        fields.append(("461", _cfi_code(listing)))
    if series is None or version.name != "4.3":  # which tells an option by its CFICode alone
        fields.append(("167", _security_type(listing)))
    if series is not None:
        expiry = series.expiry.isoformat().replace("-", "")
        fields += ("200", expiry[:6]), ("541", expiry) if modern else ("205", expiry[6:])
        right, strike = ("201", "1" if series.call else "0"), ("202", format_price(series.strike))
        fields += [strike] if version.name == "4.3" else [strike, right] if version.since("5.0SP1") else [right, strike]
    return [*fields, ("15", "USD")]


def _join(fields: list[tuple[str, str]]) -> str:
    return "".join([f"{tag}={value}\x01" for tag, value in fields])
