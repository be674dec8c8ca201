"""BOE version 2's fields and bitfields for US equities."""

from typing import Literal, NamedTuple

from bzxsim.prices import format_price, parse_price
from bzxsim.wire import Wire, fix

Value = str | int


class Field(NamedTuple):
    code: str  # for `struct`
    tag: str = ""  # the FIX tag that means the same
    unit: Literal["", "price", "cents", "time"] = ""

    @property
    def empty(self) -> bytes | int:
        return b"" if self.code.endswith("s") else 0

    def to_fix(self, value: Value) -> str:
        if isinstance(value, str) or not self.unit:
            return str(value)
        if self.unit == "time":
            finer = f"{value % 1_000_000:06d}".removesuffix("000").removesuffix("000")
            return fix.format_timestamp(value // 1000) + finer
        return format_price(value * 100 if self.unit == "cents" else value)

    def from_fix(self, text: str) -> Value:
        if self.code.endswith("s"):
            return text
        if self.unit == "time":
            return fix.parse_timestamp(text) * 1000 + int(text.partition(".")[2][6:] or 0)
        return parse_price(text) // {"price": 1, "cents": 100, "": 10_000}[self.unit]


FIELDS = {
    "Account": Field("16s", "1"),
    "AttributedQuote": Field("1s", "9732"),
    "BaseLiquidityIndicator": Field("1s"),
    "CancelOrigOnReject": Field("1s", "9619"),
    "CancelledOrderCount": Field("I", "7696"),
    "Capacity": Field("1s", "47"),
    "ClearingAccount": Field("4s", "440"),
    "ClearingFirm": Field("4s", "439"),
    "ClOrdID": Field("20s", "11"),
    "CmcMatchQty": Field("I", "25023"),
    "CmcSessions": Field("2s", "25020"),
    "ContraBroker": Field("4s"),
    "ContraCapacity": Field("1s"),
    "CorrectedPrice": Field("q", "", "price"),
    "CrossTradeFlag": Field("1s", "9355"),
    "CustomGroupID": Field("H", "7699"),  # version 2.4 calls it RiskGroupID
    "DiscretionAmount": Field("H", "9622", "cents"),
    "DisplayIndicator": Field("1s", "9479"),
    "DisplayPrice": Field("q", "", "price"),
    "DisplayRange": Field("I", "8020"),
    "EchoText": Field("64s", "58"),
    "ExDestination": Field("1s", "100"),
    "ExecID": Field("Q"),
    "ExecInst": Field("1s", "18"),
    "ExecRefID": Field("Q"),
    "ExpireTime": Field("Q", "126", "time"),
    "ExtExecInst": Field("1s", "9416"),
    "FeeCode": Field("2s", "9882"),
    "LastPx": Field("q", "", "price"),
    "LastShares": Field("I"),
    "LeavesQty": Field("I"),
    "LocateBroker": Field("4s", "5700"),
    "LocateReqd": Field("1s", "114"),
    "MassCancelID": Field("20s", "7695"),
    "MassCancelInst": Field("16s", "7700"),
    "MatchingUnit": Field("B", "25017"),
    "MaxFloor": Field("I", "111"),
    "MaxRemovePct": Field("B", "9618"),
    "MinQty": Field("I", "110"),
    "OrderID": Field("Q"),
    "OrderQty": Field("I", "38"),
    "OrdType": Field("1s", "40"),
    "OrigClOrdID": Field("20s", "41"),
    "OrigTime": Field("Q", "", "time"),
    "PegDifference": Field("q", "211", "price"),
    "PreventMatch": Field("3s", "7928"),
    "Price": Field("q", "44", "price"),
    "Reason": Field("1s"),
    "Reserved": Field("B"),
    "RiskReset": Field("8s", "7692"),
    "RouteDeliveryMethod": Field("3s", "9350"),
    "RoutingInst": Field("4s", "9303"),
    "RoutStrategy": Field("6s", "9400"),
    "SecondaryOrderID": Field("Q"),
    "Side": Field("1s", "54"),
    "StepUpAmount": Field("q", "25025", "price"),
    "StopPx": Field("q", "99", "price"),
    "SubLiquidityIndicator": Field("1s"),
    "Symbol": Field("8s", "55"),
    "SymbolSfx": Field("8s", "65"),
    "Text": Field("60s"),
    "TimeInForce": Field("1s", "59"),
    "TransactionTime": Field("Q", "", "time"),
    "WorkingPrice": Field("q", "", "price"),
}

# The fixed parts that are not made of those fields, as `struct` codes.
HEADER_FIELDS = {
    "StartOfMessage": "2s", "MessageLength": "H", "MessageType": "B", "MatchingUnit": "B", "SequenceNumber": "I"
}  # fmt: skip
LOGIN_FIELDS = {"SessionSubID": "4s", "Username": "4s", "Password": "10s"}
LOGIN_RESPONSE_FIELDS = {
    "LoginResponseStatus": "1s", "LoginResponseText": "60s", "NoUnspecifiedUnitReplay": "B",
    "LastReceivedSequenceNumber": "I",
}  # fmt: skip
LOGOUT_FIELDS = {"LogoutReason": "1s", "LogoutReasonText": "60s", "LastReceivedSequenceNumber": "I"}
UNIT_FIELDS = {"UnitNumber": "B", "UnitSequence": "I"}
GROUP_FIELDS = {"ParamGroupLength": "H", "ParamGroupType": "B"}
UNIT_SEQUENCES, RETURN_BITFIELDS = 0x80, 0x81  # the types of a login's parameter groups
MASS_CANCEL_FIELDS = "TransactionTime", "MassCancelID", "CancelledOrderCount"

Bits = tuple[str | None, ...]


def _bits(table: str) -> Bits:
    """A row for a bitfield byte: its number, then its bits, lowest first. `-` is reserved or another market's."""
    rows = [line.split() for line in table.strip().splitlines()]
    names = {8 * (int(byte) - 1) + bit: name for byte, *row in rows for bit, name in enumerate(row) if name != "-"}
    return tuple(map(names.get, range(8 * int(rows[-1][0]))))


NEW_ORDER_BITS = _bits("""
    1  ClearingFirm ClearingAccount Price ExecInst OrdType TimeInForce MinQty MaxFloor
    2  Symbol SymbolSfx - - - - Capacity RoutingInst
    3  Account DisplayIndicator MaxRemovePct DiscretionAmount PegDifference PreventMatch LocateReqd ExpireTime
    4  - - - RiskReset
    5  - AttributedQuote - ExtExecInst
    6  DisplayRange StopPx RoutStrategy RouteDeliveryMethod ExDestination EchoText
    7  - CustomGroupID
    9  - - - - - - CrossTradeFlag
    10 - LocateBroker CmcSessions StepUpAmount
""")
CANCEL_BITS = _bits("1 ClearingFirm")
MODIFY_BITS = _bits("""
    1  ClearingFirm - OrderQty Price OrdType CancelOrigOnReject ExecInst Side
    2  MaxFloor StopPx - - - - - LocateBroker
""")
PURGE_BITS = _bits("""
    1  ClearingFirm - MassCancelInst - MassCancelID
    2  Symbol SymbolSfx - - - - - MatchingUnit
""")
RETURN_BITS = _bits("""
    1  Side PegDifference Price ExecInst OrdType TimeInForce MinQty MaxRemovePct
    2  Symbol SymbolSfx - - - - Capacity
    3  Account ClearingFirm ClearingAccount DisplayIndicator MaxFloor DiscretionAmount OrderQty PreventMatch
    5  OrigClOrdID LeavesQty LastShares LastPx DisplayPrice WorkingPrice BaseLiquidityIndicator ExpireTime
    6  SecondaryOrderID - ContraCapacity AttributedQuote ExtExecInst
    7  SubLiquidityIndicator
    8  FeeCode EchoText StopPx RoutingInst RoutStrategy RouteDeliveryMethod ExDestination
    15 - - - MassCancelID
    18 - - - CrossTradeFlag - - LocateBroker
    19 - - - CmcSessions - CmcMatchQty StepUpAmount
""")

# The fields whose bits are reserved on each wire.
ABSENT = {
    Wire.Y2016: frozenset(
        {"CmcMatchQty", "CmcSessions", "CrossTradeFlag", "LocateBroker", "MassCancelID", "StepUpAmount"}
    ),
    Wire.Y2026: frozenset({"MaxRemovePct"}),
}
