"""The security that a request names: by a symbol, by a root and a suffix, or as an options series."""

from bzxsim.wire.fix_names import tag_label
from engine.values.listing import Series
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import JOINTS
from engine.view import MarketView
from feeds.encoders.codes import osi_symbol
from gateway.sessions.tags.table import NAMING_TAGS, SERIES_TAGS
from gateway.sessions.tags.values import FieldMap, choice, read_date, read_price

NO_SYMBOL = "[N/A]"
PUT_OR_CALL_BY_CFI = {"OC": "1", "OP": "0"}  # how a CFICode (461) begins, and the PutOrCall (201) that it means


def read_symbol(market: MarketView, root: str, fields: FieldMap) -> str:
    """The engine's name for the security."""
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
