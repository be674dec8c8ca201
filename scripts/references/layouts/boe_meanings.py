"""What BOE's messages and fields mean. The codes come from the tables that read and write them, where there is one."""

from bzxsim.wire.boe import START, Type
from gateway.sessions.tags import codes as c
from scripts.references.layouts.markdown import codes

_SEQUENCED, _UNSEQUENCED = "It is sequenced.", "It is unsequenced, and is never replayed."
MESSAGES = {
    Type.LOGIN_REQUEST: "The client sends this first.",
    Type.LOGOUT_REQUEST: "The client asks for a Logout.",
    Type.CLIENT_HEARTBEAT: "The client sends this after a second in which it has sent nothing.",
    Type.LOGIN_RESPONSE: "We answer a login. If it is accepted, missed messages and a Replay Complete follow.",
    Type.LOGOUT: "We end the session.",
    Type.SERVER_HEARTBEAT: "We send this after a second in which we have sent nothing.",
    Type.REPLAY_COMPLETE: "We have sent all missed messages, and the client may send orders.",
    Type.NEW_ORDER: "The client enters an order.",
    Type.CANCEL_ORDER: "The client cancels an order.",
    Type.MODIFY_ORDER: "The client changes an order.",
    Type.PURGE_ORDERS: "The client cancels many orders, on a [purge port](purge.md).",
    Type.ORDER_ACKNOWLEDGMENT: f"We accept an order. {_SEQUENCED}",
    Type.ORDER_REJECTED: f"We refuse an order. {_UNSEQUENCED}",
    Type.ORDER_MODIFIED: f"We accept a Modify, whose ClOrdID this has. {_SEQUENCED}",
    Type.ORDER_RESTATED: f"We have changed an order unasked. {_SEQUENCED}",
    Type.USER_MODIFY_REJECTED: f"We refuse a Modify, whose ClOrdID this has. {_UNSEQUENCED}",
    Type.ORDER_CANCELLED: f"An order is cancelled. {_SEQUENCED}",
    Type.CANCEL_REJECTED: f"We refuse a cancel. {_UNSEQUENCED}",
    Type.ORDER_EXECUTION: f"An order has a fill. {_SEQUENCED}",
    Type.TRADE_CANCEL_OR_CORRECT: f"A fill is broken or corrected. {_SEQUENCED}",
    Type.MASS_CANCEL_ACKNOWLEDGMENT: f"A purge is done. {_UNSEQUENCED}",
    Type.PURGE_REJECTED: f"We refuse a purge. {_UNSEQUENCED}",
}

RESTATEMENT = (
    "`L` reserve reloaded; `W` reduced by Match Trade Prevention; `P` re-priced; `C` matched in Cboe Market Close"
)
_TIMES = {
    code: (kind if kind.startswith(("day", "on")) else kind.upper()) + " from Pre-Market" * (code in c.PRE_MARKET_TIMES)
    for code, kind in sorted(c.TIMES_IN_FORCE.items())
}
_DISPLAY = {
    "V": "the default",
    "S": "slide",
    "I": "hidden",
    "v": "visible peg",
    "N": "as `S`",
    "r": "hidden, cancel back",
}
_ROUTING = {"N": "Non-Displayed Swap", "A": "Post to Away"}
_SUB_LIQUIDITY = {code[1:]: kind for kind, code in c.LIQUIDITY_CODES.items() if code[1:]}
_ID = "FIX writes it in base 36"

# A name that says it all has no entry.
FIELDS = {
    "StartOfMessage": f"the bytes {START.hex(' ').upper()}",
    "MessageLength": "of the message, less the two bytes before this field",
    "MatchingUnit": "a [unit](feeds.md#units), or 0",
    "SequenceNumber": "We count sequenced messages for each unit. The client has one count for its requests. "
    "Others have 0.",
    "LoginResponseStatus": "`A` accepted; `N` wrong name or password; `S` no such session; `D` disabled; `B` in use; "
    "`Q` sequence number too high; `I` no such unit; `F` return bit not allowed; `M` malformed",
    "LogoutReason": "`U` asked for; `E` end of day; `A` administrative; `!` protocol violation",
    "NoUnspecifiedUnitReplay": "1 replays only the units that the login lists; 0 also replays the others from "
    "the start",
    "LastReceivedSequenceNumber": "the client's latest that we have taken",
    "UnitSequence": "the latest that the client has received, or that we have sent",
    "ParamGroupLength": "of the whole group",
    "Reserved": "0",
    "AttributedQuote": "`N` anonymous; `Y` show the MPID; `R` show `RTAL`",
    "BaseLiquidityIndicator": "`A` added; `R` removed; `X` routed; `C` auction; `W` waits for its session",
    "CancelOrigOnReject": "`Y` cancels the order if the Modify fails; `N` leaves it",
    "Capacity": "`A` agency; `P` principal; `R` riskless principal",
    "ClearingFirm": "an MPID",
    "CmcMatchQty": "the shares just matched in Cboe Market Close",
    "CmcSessions": "the first and last match of Cboe Market Close to join, from "
    f"{', '.join(f'`{code}`' for code in c.MARKET_CLOSE_MATCHES)}",
    "ContraBroker": codes({"BATS": "matched here", "INET": "routed"}),
    "ContraCapacity": "always zero",
    "CorrectedPrice": "0 if the trade is broken",
    "CrossTradeFlag": "zero or `0`",
    "CustomGroupID": "a [risk group](purge.md), which version 2.4 calls RiskGroupID",
    "DisplayIndicator": f"[how it slides](order-types.md#price-sliding): {codes(c.DISPLAY_INDICATORS | _DISPLAY)}",
    "DisplayPrice": "the [displayed price](glossary.md#ranked-and-displayed-prices)",
    "DisplayRange": "the shares by which a reload may differ from MaxFloor",
    "EchoText": "It comes back as it was sent.",
    "ExDestination": "a venue's letter, which changes nothing here",
    "ExecID": _ID,
    "ExecInst": "`f` intermarket sweep; `r` late auction order; `o`, `c` or `a` with the strategy ROOC; "
    f"or [a peg](order-types.md#pegs-and-stops): "
    f"{codes(c.PEGS)}",
    "ExecRefID": "the ExecID of the fill",
    "ExtExecInst": "`N` none; `R` retail",
    "FeeCode": "a [fee code](fix.md#fee-codes) on the 2026 wire",
    "LeavesQty": "the open shares; at 0 the order is finished",
    "LocateReqd": "`N`; a short sale with `Y` is rejected",
    "MassCancelInst": "[what to purge, and how to answer](purge.md#what-a-purge-cancels)",
    "MaxFloor": "the shares to display; 0 shows all",
    "OrderID": _ID,
    "OrdType": codes(c.ORDER_TYPES),
    "OrigClOrdID": "the order's ClOrdID before this request",
    "OrigTime": "of the fill",
    "PegDifference": "It is added to the pegged price.",
    "PreventMatch": "a mode, [a level and a group](order-types.md#match-trade-prevention): "
    f"{codes(c.PREVENTION_MODES)}",
    "Reason": "a [reason](#reasons)",
    "RiskReset": "the [lockouts](purge.md#lockouts) to lift",
    "RouteDeliveryMethod": "`RTI` or `RTF`, which changes nothing here",
    "RoutingInst": f"how it [routes](glossary.md#routing), by the first letter: {codes(c.ROUTINGS | _ROUTING)}",
    "RoutStrategy": "such as `ROUT`",
    "SecondaryOrderID": "the id that the feeds show after a reload, or the other order's in a prevented match",
    "Side": codes(c.SIDES),
    "StepUpAmount": "zero",
    "SubLiquidityIndicator": f"zero, or [more detail](fix.md#liquidity-indicators): {codes(_SUB_LIQUIDITY)}",
    "TimeInForce": f"[when it may trade](glossary.md#time-in-force): {codes(_TIMES | {c.RTP: 'RTP'})}",
    "WorkingPrice": "the [ranked price](glossary.md#ranked-and-displayed-prices)",
}
