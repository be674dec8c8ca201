"""The Execution Reports and Cancel Rejects of any FIX version as `Report`s.

A staged message may lack anything. What cannot be read counts as absent, and the report's `fields` still have it.
"""

import re
from decimal import Decimal

from bzxsim._clients.orders import Report, ReportKind

_KINDS: dict[str, ReportKind] = {
    "0": "accepted",
    "1": "fill",
    "2": "fill",
    "3": "done_for_day",
    "4": "cancelled",
    "5": "replaced",
    "6": "pending_cancel",
    "8": "rejected",
    "A": "pending_new",
    "C": "expired",
    "D": "restated",
    "E": "pending_replace",
    "F": "fill",
    "G": "trade_corrected",
    "H": "trade_broken",
    "I": "status",
}
_NUMBER = re.compile(r"-?([0-9]{1,40}\.?[0-9]*|\.[0-9]+)")


def _number(message: dict[int, str], tag: int) -> Decimal | None:
    return Decimal(message[tag]) if _NUMBER.fullmatch(message.get(tag, "")) else None


def _shares(message: dict[int, str], tag: int) -> int:
    return int(_number(message, tag) or 0)


def _kind(message: dict[int, str]) -> ReportKind:
    if message[35] == "9":
        return "cancel_rejected"
    if message.get(20) in ("1", "2"):
        return "trade_broken" if message[20] == "1" else "trade_corrected"
    if message.get(20) == "3":
        return "status"
    if 150 in message:
        return _KINDS.get(message[150], "status")
    return "fill" if _shares(message, 32) else _KINDS.get(message.get(39, ""), "status")  # FIX 4.0 has no ExecType


def _leaves(message: dict[int, str]) -> int:
    if 151 in message or message[8] != "FIX.4.0" or message.get(39, "8") in "2348C":
        return _shares(message, 151)
    return _shares(message, 38) - _shares(message, 14)


def read_report(message: dict[int, str]) -> Report:
    text = message.get(58, "")
    reason, text = (text[0], text[3:]) if text[1:3] == ": " else ("", text)
    # LastShares may be what Cboe Market Close has cancelled, or what Match Trade Prevention has kept from trading.
    prevented = message.get(150) in ("4", "D") and 198 in message
    shares = 0 if prevented or message.get(150) == "D" else _shares(message, 32)
    return Report(
        kind=_kind(message),
        client_order_id=message.get(11, ""),
        order_id=message.get(37, "").removeprefix("NONE"),
        symbol=message.get(55, ""),
        execution_id=message.get(19, message.get(17, "")) if shares else "",
        shares=shares,
        price=None if prevented else _number(message, 9620) or _number(message, 31) or None,
        leaves=_leaves(message),
        working_price=_number(message, 9690),
        display_price=_number(message, 9691),
        liquidity=message.get(9730, ""),
        reason=reason,
        text=text,
        fields=dict(message),
        status=message.get(39, ""),
        filled=_shares(message, 14) if 14 in message else None,
        matched=_shares(message, 25023),
        fee_code=message.get(9882, ""),
    )
