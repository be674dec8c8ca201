"""The JSON routes of the HTTP API. The server, the Python client and the steps of a scenario all read this table."""

import re
from typing import Any, Generic, Literal, TypeVar

from msgspec import Struct

from bzxsim import api

A = TypeVar("A")


class Route(Struct, Generic[A], frozen=True):
    """`path` is under `/api/`, with its parameters in braces. Only a POST has a `body`."""

    method: Literal["GET", "POST", "DELETE"]
    path: str
    body: type[api.Body] | None
    answer: type[A]

    @property
    def path_parameters(self) -> list[str]:
        """The names in the path's braces."""
        return re.findall(r"{(\w+)}", self.path)


# The clock
STATUS = Route("GET", "status", None, api.Status)
MOVE_CLOCK = Route("POST", "clock", api.ClockChange, api.Status)
RESET = Route("POST", "reset", api.Reset, api.Status)

# Symbols
SYMBOLS = Route("GET", "symbols", None, list[api.Symbol])
SYMBOL = Route("GET", "symbols/{symbol}", None, api.Symbol)
BOOK = Route("GET", "symbols/{symbol}/book", None, api.Book)
ADD_SYMBOL = Route("POST", "symbols", api.NewSymbol, api.Symbol)
ADD_SERIES = Route("POST", "series", api.NewSeries, api.Symbol)
NEWS = Route("POST", "symbols/{symbol}/news", api.News, api.Symbol)

# Orders and trades
ORDERS = Route("GET", "orders", None, list[api.Order])
BLOTTER = Route("GET", "blotter", None, api.Blotter)
FIND_ORDER = Route("GET", "orders/{order_id}", None, api.Order)
ENTER_ORDER = Route("POST", "orders", api.Ticket, api.Order)
CANCEL_ORDER = Route("POST", "orders/{order_id}/cancel", api.Body, api.Order)
REPLACE_ORDER = Route("POST", "orders/{order_id}/replace", api.Replacement, api.Order)
TRADES = Route("GET", "symbols/{symbol}/trades", None, list[api.Trade])
EXECUTIONS = Route("GET", "executions", None, list[api.Execution])
BREAK_TRADE = Route("POST", "trades/{execution_id}/break", api.Body, api.Trade)
CORRECT_TRADE = Route("POST", "trades/{execution_id}/correct", api.Correction, api.Trade)

# Other markets
AWAY_QUOTE = Route("POST", "symbols/{symbol}/away-quote", api.AwayQuote, api.Symbol)
TAPE = Route("POST", "symbols/{symbol}/tape", api.Print, api.Symbol)
RESTRICT_SHORT_SALES = Route("POST", "symbols/{symbol}/short-sale-restriction", api.Restriction, api.Symbol)

# Halts and auctions
COMING_AUCTIONS = Route("GET", "auctions", None, api.ComingAuctions)
AUCTION = Route("GET", "symbols/{symbol}/auction", None, api.Auction)
HALT = Route("POST", "symbols/{symbol}/halt", api.Body, api.Symbol)
RESUME = Route("POST", "symbols/{symbol}/resume", api.Resumption, api.Symbol)
HALT_MARKET = Route("POST", "halt", api.Body, api.Status)
RESUME_MARKET = Route("POST", "resume", api.Resumption, api.Status)
IPO = Route("POST", "ipos", api.Ipo, api.Symbol)
EXTEND = Route("POST", "symbols/{symbol}/extend", api.Extension, api.Symbol)
RUN_AUCTION = Route("POST", "symbols/{symbol}/auction/run", api.AuctionRun, api.Symbol)
MOVE_AUCTION = Route("POST", "symbols/{symbol}/auction/move", api.AuctionMove, api.Symbol)
SUSPEND_AUCTION = Route("POST", "symbols/{symbol}/auction/suspend", api.Body, api.Symbol)

# Price bands, circuit breakers and Cboe Market Close
REFERENCE_PRICE = Route("POST", "symbols/{symbol}/reference-price", api.NewPrice, api.Symbol)
PUSH = Route("POST", "symbols/{symbol}/push", api.Push, api.Symbol)
PAUSE = Route("POST", "symbols/{symbol}/pause", api.Body, api.Symbol)
CIRCUIT_BREAKER = Route("POST", "circuit-breaker", api.CircuitBreaker, api.Status)
OFFICIAL_CLOSE = Route("POST", "symbols/{symbol}/official-close", api.NewPrice, api.Symbol)

# Sessions and faults
SESSIONS = Route("GET", "sessions", None, api.Sessions)
TRAFFIC = Route("GET", "sessions/{session}/traffic", None, list[api.Traffic])
REPORT = Route("GET", "sessions/{session}/report", None, api.TradingReport)
REVIEW = Route("GET", "sessions/{session}/review", None, api.Review)
REVIEW_ALL = Route("GET", "review", None, api.Review)
SEND = Route("POST", "sessions/{session}/send", api.Send, list[api.Traffic])
SET_SEQUENCE = Route("POST", "sessions/{session}/sequence", api.SequenceNumbers, api.Session)
DELETE_SESSION = Route("DELETE", "sessions/{session}", None, api.Session)
LOCKOUTS = Route("GET", "lockouts", None, list[api.Lockout])
LIFT_LOCKOUTS = Route("DELETE", "lockouts", None, list[api.Lockout])
FAULTS = Route("GET", "faults", None, list[api.Fault])
FAULT = Route("POST", "faults", api.Fault, list[api.Fault])
CLEAR_FAULTS = Route("DELETE", "faults", None, list[api.Fault])

# Playing the other side
MODES = Route("GET", "modes", None, api.Modes)
FILL = Route("POST", "orders/{order_id}/fill", api.Fill, api.Order)
DECLINE = Route("POST", "orders/{order_id}/decline", api.Decline, api.Order)
AUTOFILL_RULES = Route("GET", "autofill", None, list[api.AutofillRule])
AUTOFILL = Route("POST", "autofill", api.AutofillRule, list[api.AutofillRule])
CLEAR_AUTOFILL = Route("DELETE", "autofill", None, list[api.AutofillRule])
HOLDS = Route("GET", "holds", None, list[api.HoldRule])
HOLD = Route("POST", "holds", api.HoldRule, list[api.HoldRule])
CLEAR_HOLDS = Route("DELETE", "holds", None, list[api.HoldRule])
HELD = Route("GET", "held", None, list[api.Held])
PEND = Route("POST", "held/{held_id}/pend", api.Body, list[api.Held])
RELEASE = Route("POST", "held/{held_id}/release", api.Body, list[api.Held])
REJECT = Route("POST", "held/{held_id}/reject", api.Rejection, list[api.Held])

# An operator's action is any route but a GET. Its name is that of its constant, in lower case.
ACTIONS: dict[str, Route[Any]] = {
    name.lower(): route for name, route in dict(vars()).items() if isinstance(route, Route) and route.method != "GET"
}
