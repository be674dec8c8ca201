"""The security that a request names: by a symbol, by a root and a suffix, as an options series, or by its id."""

from functools import lru_cache

from msgspec.structs import replace

from bzxsim.prices import format_price
from bzxsim.wire.fix_names import tag_label
from engine.values.listing import Series
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import JOINTS
from engine.values.terms import Handling, Pairs
from engine.view import MarketView
from feeds.encoders.codes import osi_symbol
from gateway.sessions.tags.table import NAMING_TAGS, SERIES_TAGS
from gateway.sessions.tags.values import BadField, FieldMap, choice, read_date, read_price

NO_SYMBOL = "[N/A]"
ID_TAGS = frozenset({"48", "22"})  # only the plain port reads them
EXCHANGE_SYMBOL = "8"  # as a SecurityIDSource

_OPTION = "167", "OPT"
_PUT_OR_CALL_BY_CFI = {"OC": "1", "OP": "0"}  # how a CFICode (461) begins, and the PutOrCall (201) that it means
_LISTED_TYPES = ("CS", "PS", "ETF", "MF", "WAR", "OPT", "NONE")
_LISTED_CATEGORIES = "ECROMX"  # of a CFICode: equities, funds, rights, options, others, and unknown


def standard_instrument(sent: FieldMap) -> dict[str, str]:
    """A request's fields, with what its CFICode says put into other tags, and with no SecurityID but our own."""
    fields = dict(sent)
    if fields.get("167", "CS") not in _LISTED_TYPES:
        raise BadField("167", f"{tag_label(167)} must be OPT, or CS for a stock", Reason.UNKNOWN_SYMBOL)
    code = fields.pop("461", "X")
    if code[0] not in _LISTED_CATEGORIES:
        raise BadField("461", f"{tag_label(461)} must be that of a stock or an option", Reason.UNKNOWN_SYMBOL)
    if code[0] == "O":
        fields["167"] = "OPT"
    if code[:2] in _PUT_OR_CALL_BY_CFI and "202" in fields and "201" not in fields:
        fields |= {"201": _PUT_OR_CALL_BY_CFI[code[:2]], "461": code}  # the code stays, for reports to answer in kind
    if fields.pop("22", EXCHANGE_SYMBOL) != EXCHANGE_SYMBOL:
        fields.pop("48", None)
    return fields


def cfi_code(put_or_call: str) -> str:
    return "OCXXXX" if put_or_call == "1" else "OPXXXX"


def naming_of(fields: FieldMap) -> Pairs:
    """The fields that, with any Symbol among them, name the security."""
    return tuple(
        pair for pair in fields.items() if pair[0] in NAMING_TAGS or pair[0] in ("55", "48") or pair == _OPTION
    )


def read_symbol(market: MarketView, root: str, fields: FieldMap) -> str:
    """The engine's name for the security. `root` is the Symbol (55), which may be empty or `[N/A]`."""
    identity, unnamed = fields.get("48", ""), root in ("", NO_SYMBOL)
    if unnamed and not identity:
        raise Refusal(f"name the security in {tag_label(55)}, or in 48 with 22=8", Reason.UNKNOWN_SYMBOL)
    series = series_of(market, identity)
    if unnamed and series is None:
        root = identity
    elif series is not None and (unnamed or root == series.root):
        root = series.root if "202" in fields else identity
        fields = {} if root == identity else fields
    symbol = _by_root(market, root, fields)
    if identity in market.symbols and identity not in (root, symbol):
        raise BadField("48", f"{tag_label(48)} names another security than 55 does", Reason.UNKNOWN_SYMBOL)
    if fields.get("167") == "OPT" and series_of(market, symbol) is None:
        raise Refusal("167=OPT needs a series: its expiry, 201 and 202, or its 48", Reason.UNKNOWN_SYMBOL)
    return symbol


def series_of(market: MarketView, symbol: str) -> Series | None:
    return market.symbol(symbol).listing.series if symbol in market.symbols else None


def _by_root(market: MarketView, root: str, fields: FieldMap) -> str:
    if NAMING_TAGS.isdisjoint(fields) and (symbol := market.spelling(root)):
        return symbol
    if not (root.isascii() and root.isprintable() and 0 < len(root) <= 32):
        raise Refusal(f"unknown symbol {root[:32]!a}", Reason.UNKNOWN_SYMBOL)
    if not SERIES_TAGS.isdisjoint(fields):
        series = _read_series(root, fields)
        if series not in market.series:
            raise Refusal(f"unknown options series {osi_symbol(series)}", Reason.UNKNOWN_SYMBOL)
        return market.series[series]
    if suffix := fields.get("65"):
        names = [f"{root}{joint}{suffix.lstrip('./')}" for joint in JOINTS]
        return next((name for name in names if name in market.symbols), names[0])
    return root


def _read_series(root: str, fields: FieldMap) -> Series:
    month = fields.get("200", "")
    date = fields.get("541") or (month if len(month) == 8 else month + fields.get("205", "").zfill(2))
    try:
        expiry = read_date("541", date)
    except Refusal:
        raise Refusal("an option needs its expiry: 200=YYYYMM and 205=DD") from None
    if "202" not in fields:
        raise Refusal(f"an option needs its {tag_label(202)}")
    call = choice("201", fields.get("201", ""), {"0": False, "1": True})
    return Series(root, expiry, call, read_price("202", fields["202"]))


def named_by_id(market: MarketView, root: str, symbol: str, handling: Handling) -> Handling:
    """The handling of an order with a SecurityID. If only that names the security, its reports name it in full."""
    sent, series = dict(handling.naming), series_of(market, symbol)
    if sent.get("48") == symbol and (root in ("", NO_SYMBOL) or (series and root != symbol and "202" not in sent)):
        return _in_full(handling, symbol, series)
    return handling


@lru_cache(maxsize=4096)
def _in_full(handling: Handling, symbol: str, series: Series | None) -> Handling:
    naming = {"48": symbol}
    if series is not None:
        expiry, right = series.expiry.isoformat().replace("-", ""), "1" if series.call else "0"
        naming |= {"55": series.root, "167": "OPT", "200": expiry[:6], "205": expiry[6:], "201": right}
        naming["202"] = format_price(series.strike)
    others = {tag: value for tag, value in handling.echo if tag not in NAMING_TAGS and tag != "55"}
    others |= {} if series is None else {"461": cfi_code(naming["201"])}
    return replace(handling, echo=tuple((others | naming).items()), naming=tuple(naming.items()))
