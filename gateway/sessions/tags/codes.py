"""The letters that FIX and BOE both use."""

from bzxsim.wire import Wire
from engine.events import Liquidity
from engine.values.reasons import Reason
from engine.values.terms import MarketCloseMatch, OrderType, Peg, PreventionMode, Routing, Side, Sliding, TimeInForce

SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SHORT, "6": Side.SHORT_EXEMPT}
ORDER_TYPES = {
    "1": OrderType.MARKET,
    "2": OrderType.LIMIT,
    "3": OrderType.STOP,
    "4": OrderType.STOP_LIMIT,
    "P": OrderType.PEGGED,
}
# Of two codes with one meaning, the later is the one that reports fall back on.
TIMES_IN_FORCE = {
    "1": TimeInForce.DAY,
    "E": TimeInForce.DAY,
    "X": TimeInForce.GTX,
    "T": TimeInForce.GTD,
    "0": TimeInForce.DAY,
    "2": TimeInForce.ON_OPEN,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "5": TimeInForce.GTX,
    "6": TimeInForce.GTD,
    "7": TimeInForce.ON_CLOSE,
    "R": TimeInForce.RHO,
}
RTP = "P"  # an RHO order that lasts after hours. The 2016 wire and the plain port do not have it
ALL_TIMES_IN_FORCE = TIMES_IN_FORCE | {RTP: TimeInForce.RHO}
PRE_MARKET_TIMES = frozenset("EXT")
MARKET_CLOSE_MATCHES = {
    "A": MarketCloseMatch.FIRST,
    "D": MarketCloseMatch.SECOND,
    "L": MarketCloseMatch.THIRD,
    "S": MarketCloseMatch.NASDAQ_ONLY,
}
PEGS = {
    "R": Peg.PRIMARY,
    "P": Peg.MARKET,
    "M": Peg.MIDPOINT,
    "m": Peg.MIDPOINT_UNLESS_LOCKED,
    "L": Peg.ALTERNATE_MIDPOINT,
    "Q": Peg.MARKET_MAKER,
    "U": Peg.SUPPLEMENTAL,
}
ROUTINGS = {
    "R": Routing.ROUTABLE,
    "S": Routing.AGAIN_IF_LOCKED,
    "X": Routing.AGAIN_IF_CROSSED,
    "K": Routing.AGAIN_IF_ODD_LOT,
    "B": Routing.BOOK_ONLY,
    "P": Routing.POST_ONLY,
    "Q": Routing.PARTIAL_POST_ONLY,
    "N": Routing.BOOK_ONLY,  # Non-Displayed Swap
    "A": Routing.ROUTABLE,  # Post to Away: the away market has no book, so what is left rests on ours
}
STAYING = Routing.BOOK_ONLY, Routing.POST_ONLY, Routing.PARTIAL_POST_ONLY
ROUTING_LETTERS = {Wire.Y2016: "BKPQRSX", Wire.Y2026: "ABKNPRSX"}  # the RoutingInsts that each wire has
LISTING_AUCTIONS = {Wire.Y2016: (), Wire.Y2026: ("o", "c", "a")}  # the ExecInsts that go with the strategy ROOC
DISPLAY_INDICATORS = dict.fromkeys("VSIvN", Sliding.DEFAULT) | {
    "L": Sliding.LOCK_ONLY,
    "M": Sliding.MULTIPLE,
    "P": Sliding.PRICE_ADJUST,
    "m": Sliding.MULTIPLE_PRICE_ADJUST,
    "R": Sliding.CANCEL_BACK,
    "r": Sliding.CANCEL_BACK,
}
PREVENTION_MODES = {
    "N": PreventionMode.CANCEL_NEWEST,
    "O": PreventionMode.CANCEL_OLDEST,
    "B": PreventionMode.CANCEL_BOTH,
    "S": PreventionMode.CANCEL_SMALLEST,
    "D": PreventionMode.DECREMENT,
    "d": PreventionMode.DECREMENT_LEAVES,
}
REASONS = {
    "A": Reason.ADMINISTRATIVE,
    "C": Reason.CAPACITY_MISSING,
    "D": Reason.DUPLICATE,
    "E": Reason.SIZE_CUT_BY_SWEEP,
    "F": Reason.FAILED_TO_QUOTE,
    "H": Reason.HALTED,
    "I": Reason.WRONG_DATA_CENTRE,
    "J": Reason.TOO_LATE,
    "K": Reason.RATE_EXCEEDED,
    "L": Reason.LOCKS_OR_CROSSES,
    "M": Reason.TOO_LARGE,
    "N": Reason.NO_LIQUIDITY,
    "O": Reason.UNKNOWN_ORDER,
    "P": Reason.FILL_PENDING,
    "Q": Reason.WAITING_FOR_FIRST_TRADE,
    "R": Reason.ROUTING_UNAVAILABLE,
    "S": Reason.SHORT_SALE,
    "T": Reason.TRADE_THROUGH,
    "U": Reason.USER,
    "V": Reason.MATCH_TRADE_PREVENTION,
    "W": Reason.WOULD_REMOVE,
    "X": Reason.EXPIRED,
    "Y": Reason.UNKNOWN_SYMBOL,
    "Z": Reason.INVALID,
    "f": Reason.FIRM_LOCKOUT,
    "m": Reason.MARKET_ACCESS_LIMIT,
    "o": Reason.TOO_MANY_OPEN_ORDERS,
    "r": Reason.RESERVE_RELOAD,
    "s": Reason.SYMBOL_LOCKOUT,
    "u": Reason.LIMIT_UP_LIMIT_DOWN,
    "w": Reason.WOULD_REMOVE_ON_UNSLIDE,
    "x": Reason.CROSSED_MARKET,
    "y": Reason.DURING_REPLAY,
}

ON_CLOSE_TYPES = {"5": OrderType.MARKET, "B": OrderType.LIMIT}  # on the plain port only

SIDE_CODES = {side: code for code, side in SIDES.items()}
ORDER_TYPE_CODES = {order_type: code for code, order_type in ORDER_TYPES.items()}
TIME_IN_FORCE_CODES = {time_in_force: code for code, time_in_force in TIMES_IN_FORCE.items()}
REASON_CODES = {reason: code for code, reason in REASONS.items()} | {Reason.CLOSED: "A"}
# BOE has one letter for any "Auction/Uncrossing". Only the fee code tells them apart.
UNCROSSINGS = Liquidity.AUCTION, Liquidity.MIDPOINT_OPEN, Liquidity.MARKET_CLOSE
LIQUIDITY_CODES = {
    Liquidity.ADDED: "A",
    Liquidity.ADDED_IMPROVED: "AV",
    Liquidity.ADDED_HIDDEN: "AH",
    Liquidity.ADDED_HIDDEN_IMPROVED: "AI",
    Liquidity.ADDED_MIDPOINT: "Am",
    Liquidity.ADDED_SETTER: "AS",
    Liquidity.ADDED_SMALL_SETTER: "As",
    Liquidity.ADDED_JOINER: "AJ",
    Liquidity.REMOVED: "R",
    Liquidity.ROUTED: "X",
} | dict.fromkeys(UNCROSSINGS, "C")
WAITING = "W"  # in place of a liquidity code, on the acknowledgment of an order whose session has not started
CONTRA_BROKERS = dict.fromkeys(Liquidity, "BATS") | {Liquidity.ROUTED: "INET"}
