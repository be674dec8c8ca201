"""The names of the FIX tags and message types that the exchange knows."""

from bzxsim.wire import WireError, fix

_NAMES = """
1 Account, 6 AvgPx, 7 BeginSeqNo, 8 BeginString, 9 BodyLength, 10 CheckSum, 11 ClOrdID, 14 CumQty,
16 EndSeqNo, 17 ExecID, 18 ExecInst, 19 ExecRefID, 20 ExecTransType, 21 HandlInst, 30 LastMkt, 31 LastPx,
32 LastShares, 34 MsgSeqNum, 35 MsgType, 36 NewSeqNo, 37 OrderID, 38 OrderQty, 39 OrdStatus, 40 OrdType,
41 OrigClOrdID, 42 OrigTime, 43 PossDupFlag, 44 Price, 45 RefSeqNum, 47 OrderCapacity, 49 SenderCompID,
50 SenderSubID, 52 SendingTime, 54 Side, 55 Symbol, 56 TargetCompID, 57 TargetSubID, 58 Text, 59 TimeInForce,
60 TransactTime, 65 SymbolSfx, 77 OpenClose, 95 RawDataLength, 96 RawData, 97 PossResend, 98 EncryptMethod,
99 StopPx, 100 ExDestination, 102 CxlRejReason, 103 OrdRejReason, 108 HeartBtInt, 110 MinQty, 111 MaxFloor,
112 TestReqID, 114 LocateReqd, 115 OnBehalfOfCompID, 116 OnBehalfOfSubID, 122 OrigSendingTime,
123 GapFillFlag, 126 ExpireTime, 128 DeliverToCompID, 129 DeliverToSubID, 141 ResetSeqNumFlag, 150 ExecType,
151 LeavesQty, 167 SecurityType, 198 SecondaryOrderID, 200 MaturityMonthYear, 201 PutOrCall, 202 StrikePrice,
205 MaturityDay, 211 PegDifference, 371 RefTagID, 372 RefMsgType, 373 SessionRejectReason, 375 ContraBroker,
378 ExecRestatementReason, 380 BusinessRejectReason, 382 NoContraBrokers,
424 DayOrderQty, 425 DayCumQty, 432 ExpireDate, 434 CxlRejResponseTo,
439 ClearingFirm, 440 ClearingAccount, 541 MaturityDate, 553 Username, 554 Password, 851 LastLiquidityInd,
7928 PreventMemberMatch, 8020 DisplayRange, 9303 RoutingInst, 9350 RouteDeliveryMethod, 9400 RoutStrategy,
9416 ExtendedExecInst, 9479 DisplayIndicator, 9618 MaxRemovePct, 9619 CancelOrigOnReject, 9620 CorrectedPrice,
9622 DiscretionAmount, 9688 OrigCompID, 9689 OrigSubID, 9690 WorkingPrice, 9691 InitialDisplayPrice,
9730 TradeLiquidityIndicator, 9732 AttributedQuote, 25020 CmcSessions, 25023 CmcMatchQty,
5700 LocateBroker, 7692 RiskReset, 7695 MassCancelID, 7696 CancelledOrderCount, 7698 RiskGroupIDCnt,
7699 RiskGroupID, 7700 MassCancelInst, 9882 FeeCode, 25017 MatchingUnit,
15 Currency, 63 SettlType, 142 SenderLocationID, 143 TargetLocationID, 144 OnBehalfOfLocationID,
145 DeliverToLocationID, 152 CashOrderQty, 168 EffectiveTime, 210 MaxShow, 379 BusinessRejectRefID,
389 DiscretionOffset, 423 PriceType, 516 OrderPercent, 789 NextExpectedMsgSeqNum, 790 OrdStatusReqID,
835 PegMoveType, 836 PegOffsetType, 837 PegLimitType, 847 TargetStrategy,
22 SecurityIDSource, 48 SecurityID, 107 SecurityDesc, 146 NoRelatedSym, 207 SecurityExchange, 231 ContractMultiplier,
305 UnderlyingSecurityIDSource, 309 UnderlyingSecurityID, 310 UnderlyingSecurityType, 311 UnderlyingSymbol,
313 UnderlyingMaturityMonthYear, 314 UnderlyingMaturityDay, 315 UnderlyingPutOrCall, 316 UnderlyingStrikePrice,
318 UnderlyingCurrency, 320 SecurityReqID, 321 SecurityRequestType, 322 SecurityResponseID, 323 SecurityResponseType,
393 TotNoRelatedSym, 460 Product, 461 CFICode, 559 SecurityListRequestType, 560 SecurityRequestResult,
893 LastFragment,
262 MDReqID, 263 SubscriptionRequestType, 264 MarketDepth, 265 MDUpdateType, 266 AggregatedBook,
267 NoMDEntryTypes, 268 NoMDEntries, 269 MDEntryType, 270 MDEntryPx, 271 MDEntrySize, 272 MDEntryDate,
273 MDEntryTime, 274 TickDirection, 275 MDMkt, 276 QuoteCondition, 277 TradeCondition, 278 MDEntryID,
279 MDUpdateAction, 280 MDEntryRefID, 281 MDReqRejReason, 285 DeleteReason, 286 OpenCloseSettlFlag,
290 MDEntryPositionNo, 346 NumberOfOrders, 387 TotalVolumeTraded, 451 NetChgPrevDay, 1020 TradeVolume,
1021 MDBookType, 1023 MDPriceLevel,
324 SecurityStatusReqID, 325 UnsolicitedIndicator, 326 SecurityTradingStatus, 327 HaltReason, 330 BuyVolume,
331 SellVolume, 332 HighPx, 333 LowPx, 334 Adjustment, 1174 SecurityTradingEvent,
335 TradSesReqID, 336 TradingSessionID, 338 TradSesMethod, 339 TradSesMode, 340 TradSesStatus,
341 TradSesStartTime, 342 TradSesOpenTime, 343 TradSesPreCloseTime, 344 TradSesCloseTime, 345 TradSesEndTime,
567 TradSesStatusRejReason, 625 TradingSessionSubID, 1368 TradSesEvent,
447 PartyIDSource, 448 PartyID, 452 PartyRole, 453 NoPartyIDs, 526 SecondaryClOrdID, 530 MassCancelRequestType,
531 MassCancelResponse, 532 MassCancelRejectReason, 533 TotalAffectedOrders, 534 NoAffectedOrders,
535 AffectedOrderID, 584 MassStatusReqID, 585 MassStatusReqType, 911 TotNumReports, 912 LastRptRequested,
1369 MassActionReportID,
125 CxlType, 384 NoMsgTypes, 385 MsgDirection, 386 NoTradingSessions,
1128 ApplVerID, 1129 CstmApplVerID, 1130 RefApplVerID,
1131 RefCstmApplVerID, 1137 DefaultApplVerID, 1156 ApplExtID, 1406 RefApplExtID, 1407 DefaultApplExtID,
1408 DefaultCstmApplVerID, 1409 SessionStatus
"""

TAG_NAMES = {int(entry.split()[0]): entry.split()[1] for entry in _NAMES.split(",")}

MESSAGE_NAMES = {
    "0": "Heartbeat",
    "1": "TestRequest",
    "2": "ResendRequest",
    "3": "Reject",
    "4": "SequenceReset",
    "5": "Logout",
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "A": "Logon",
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "H": "OrderStatusRequest",
    "V": "MarketDataRequest",
    "W": "MarketDataSnapshotFullRefresh",
    "X": "MarketDataIncrementalRefresh",
    "Y": "MarketDataRequestReject",
    "c": "SecurityDefinitionRequest",
    "d": "SecurityDefinition",
    "e": "SecurityStatusRequest",
    "f": "SecurityStatus",
    "g": "TradingSessionStatusRequest",
    "h": "TradingSessionStatus",
    "j": "BusinessMessageReject",
    "q": "OrderMassCancelRequest",
    "r": "OrderMassCancelReport",
    "x": "SecurityListRequest",
    "y": "SecurityList",
    "AF": "OrderMassStatusRequest",
    "UCC": "TradeCancelCorrect",
}

_STATES = {"3": "DoneForDay", "6": "PendingCancel", "A": "PendingNew", "C": "Expired", "E": "PendingReplace"}

# By tag, the values that BZX itself never sends, and that a reader of its traffic may therefore not know.
VALUE_NAMES = {"39": _STATES, "150": _STATES, "102": {"3": "AlreadyPending"}, "378": {"1": "GTRenewal"}}

_SECRETS = ("96", "554")


def tag_label(tag: int | str) -> str:
    """Name a tag for a person, as in `ClOrdID (11)`."""
    name = TAG_NAMES.get(int(tag)) if str(tag).isdecimal() else None
    return f"{name} ({tag})" if name else f"tag {tag}"


def describe(message: bytes) -> tuple[str, list[tuple[str, str, str]]]:
    """A message's name, and each field's tag, name and value. Passwords are masked."""
    try:
        tags, values = fix.split(message)
    except WireError as error:
        return "Garbled", [("", "fault", str(error)), ("", "bytes", message[:200].decode("latin-1"))]
    fields = [
        (tag, TAG_NAMES.get(int(tag), ""), "***" if tag in _SECRETS else value)
        for tag, value in zip(tags, values, strict=True)
    ]
    return MESSAGE_NAMES.get(values[2], f"MsgType {values[2]}"), fields
