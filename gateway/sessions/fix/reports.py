"""Engine events as the fields of FIX reports, for the BATS dictionary or in a version's own wording."""

import re
from functools import lru_cache

from bzxsim.prices import format_average, format_price
from bzxsim.wire.fix import format_microseconds, format_timestamp
from bzxsim.wire.ids import execution_id_text, order_id_text
from engine import events as e
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Handling, Side
from gateway.sessions.fix.body import Body, encoded, joined
from gateway.sessions.fix.order_states import day_fields, pending_code, status_of
from gateway.sessions.fix.texts import reason_field, text_field
from gateway.sessions.fix.versions import Version
from gateway.sessions.reply import Pending
from gateway.sessions.tags.codes import CONTRA_BROKERS, LIQUIDITY_CODES, SIDE_CODES, UNCROSSINGS, WAITING
from gateway.sessions.tags.echo import echoed
from gateway.sessions.tags.fees import ListingOf, fee_code
from gateway.sessions.tags.symbols import EXCHANGE_SYMBOL, NO_SYMBOL, cfi_code
from gateway.sessions.tags.table import INSTRUCTIONS, Echoed
from gateway.sessions.tags.values import FieldMap

_WITH_MILLISECONDS = 21  # as the width of a timestamp
_BROKER_OPTION, _PARTIAL_DECLINE, _HALT, _MARKET_OPTION = 4, 5, 6, 8  # as an ExecRestatementReason
_ORDER_REJECT_REASONS = {
    Reason.UNKNOWN_SYMBOL: 1,
    Reason.CLOSED: 2,
    Reason.TOO_LARGE: 3,
    Reason.UNKNOWN_ORDER: 5,
    Reason.DUPLICATE: 6,
}
_CANCEL_REJECT_REASONS = {Reason.TOO_LATE: 0, Reason.UNKNOWN_ORDER: 1}
_RESTATEMENT_REASONS = {
    e.Restatement.RENEWED: 1,
    e.Restatement.REPRICED: 3,
    e.Restatement.BANDED: 3,
    e.Restatement.ELECTED: 3,
    e.Restatement.RELOADED: 4,
    e.Restatement.REDUCED: 5,
}
_LAST_LIQUIDITY = {e.Liquidity.REMOVED: 2, e.Liquidity.ROUTED: 3} | dict.fromkeys(UNCROSSINGS, 4)
_PRICES = ("44", "99", "211")  # the standard requires each in a report if its order had it
PRICE = re.compile(r"-?[0-9]{1,12}(\.[0-9]{1,12})?")
_STATES = "01234568ACDE"  # the codes that we send as an ExecType or an OrdStatus


class Reports:
    """A builder of reports. The `plain` port sends only what its stock dictionary allows; the others speak BATS's.

    A `number` makes the ExecID of a report that is not a fill. `pending` is the OrdStatus of a cancel or replace that
    is pending on the order, if there is one, and outranks the order's own.
    """

    def __init__(self, version: Version, plain: bool) -> None:
        wording = self._wording = version.wording
        self._plain, self._time_width = plain, version.time_width
        # The versions before FIX 4.2 lack too many fields to ask about each, so a session takes them out afterwards.
        self.lacks = frozenset[str]() if version.since("4.2") else wording.lacks
        self._no_fill = encoded({"32": 0, "31": 0} if wording.always_last_fill else {})
        self._order, self._instructions = lru_cache(8192)(self._order_fields), lru_cache(1024)(self._instruction_fields)
        self._prices, self._last_fill = lru_cache(8192)(self._price_fields), lru_cache(8192)(self._fill_fields)
        self._accepted, self._cause = lru_cache(8192)(self._accepted_fields), lru_cache(256)(self._cancel_fields)
        self._states = {kind: {code: self._state_fields(kind, code) for code in _STATES} for kind in _STATES}
        self._fill_id = _numeric_execution_id if wording.numeric_ids else execution_id_text
        self._before_id, self._after_id = ("", "0") if wording.numeric_ids else ("N", "")
        self._format = format_microseconds if version.time_width > _WITH_MILLISECONDS else format_timestamp
        self._time, self._transact_time = 0, ""

    def timestamp(self, time: int) -> str:
        return self._format(time)[: self._time_width]

    # Execution Reports

    def _execution_report(
        self, order: e.Report, execution_id: str, state: str, details: str, name: str = "", original: str = ""
    ) -> Body:
        """An Execution Report. `name` is the ClOrdID, if not the order's own, and `original` the OrigClOrdID."""
        terms, order_id = order.terms, order.order_id
        if order.time != self._time:
            self._move_to(order.time)
        return (
            f"37={order_id_text(order_id) if order_id else 'NONE'}\x01",
            f"11={name or terms.client_order_id}\x01",
            execution_id,
            state,
            self._order(terms.symbol, terms.side, terms.shares, terms.limit, terms.handling),
            original and f"41={original}\x01",
            details if terms.past is None else joined(details, day_fields(order)),
            _progress(order.leaves, order.filled, order.notional),
            self._transact_time,
        )

    def _acknowledgment(self, event: e.Accepted, number: int) -> Body:
        """A short cut to `_execution_report` for half of all reports: all between the ids and the time is cached."""
        terms, ranked, displayed = event.terms, event.ranked, event.displayed
        if event.time != self._time:
            self._move_to(event.time)
        return (
            f"37={order_id_text(event.order_id)}\x01",
            f"11={terms.client_order_id}\x01",
            f"17={self._before_id}{number}{self._after_id}\x01",
            self._accepted(terms.symbol, terms.side, terms.shares, terms.limit, terms.handling, ranked, displayed),
            self._transact_time,
        )

    def render(self, event: e.Report, number: int, pending: str, listing_of: ListingOf | None) -> tuple[str, Body]:
        """The MsgType and body of an event's report. With `listing_of`, a fill and its amendments have a FeeCode."""
        if type(event) is e.Accepted and not (pending or event.waiting):
            return "8", self._acknowledgment(event, number)
        if type(event) is e.Executed:
            kind = status = "1" if event.leaves else "2"
            name, fee = "", "" if listing_of is None else fee_code(event, listing_of(event.terms.symbol))
            if event.terms.past is not None and status_of(event) not in "12":
                kind, status, name = "1", status_of(event), self._late_name(event)
            fill, state = (
                self._last_fill(event.shares, event.price, event.liquidity, fee),
                self._states[kind][pending or status],
            )
            return "8", self._execution_report(event, f"17={self._fill_id(event.execution_id)}\x01", state, fill, name)
        if type(event) is e.Cancelled:
            kind = status_of(event) if event.terms.past is not None and event.terms.past.lapsed else "4"
            state, cause = (
                self._states[kind][pending or kind],
                self._cause(event.reason, event.text, event.contra_order_id),
            )
            names = event.request_id, event.request_id and event.terms.client_order_id
            return "8", self._execution_report(event, self.own_id(number), state, cause, *names)
        if isinstance(event, e.Rejected):  # what is pending is about another order of that name
            return "8", self._rejected(event, event, "8", number)
        if isinstance(event, e.TradeAmended):
            if self._plain:
                return "8", self._amendment(event, number, pending)
            return "UCC", (self._trade_change(event, number, listing_of),)
        kind, status, details = self._change(event)
        if kind == "D" and isinstance(event, e.Restated) and not self._wording.restates:
            why = e.Restatement.REPRICED if event.why is e.Restatement.ELECTED else event.why
            return "8", self.status(event, pending, _in_words(event) or text_field(f"restated: {why}"))
        if isinstance(event, e.Restated) and event.why is e.Restatement.MATCHED and not self._plain:
            state = encoded({"20": 0, "150": kind, "39": pending or status})  # its details have LastShares
            return "8", self._execution_report(event, self.own_id(number), state, details)
        state, original = self._states[kind][pending or status], event.previous_id if type(event) is e.Replaced else ""
        return "8", self._execution_report(event, self.own_id(number), state, details, "", original)

    def _change(self, event: e.Report) -> tuple[str, str, str]:
        """ExecType, OrdStatus and the further fields of the rarer kinds of report."""
        match event:
            case e.Accepted():
                return "0", "0", self._prices(event.ranked, event.displayed, event.waiting)
            case e.Replaced() if event.leaves or event.terms.handling.standard:
                status = "5" if status_of(event) in self._wording.replaced_from else status_of(event)
                return "5", status, self._prices(event.ranked, event.displayed)
            case e.Replaced():
                return "4", "4", reason_field(Reason.USER, "no shares are left")
            case e.Restated(why=e.Restatement.DONE_FOR_DAY):
                return "3", "3", ""
            case e.Restated(why=e.Restatement.MATCHED):
                return "D", status_of(event), self._match(event)
            case e.Restated():
                why = f"378={_RESTATEMENT_REASONS[event.why]}\x01"
                where = _in_words(event) if self._plain else self._prices(event.ranked, event.displayed)
                return "D", status_of(event), joined(why, _secondary(event.secondary_order_id), where)
        raise TypeError(f"{type(event).__name__} is not a report")

    def pending(self, kind: Pending, request_id: str, order: e.Report, number: int, pending: str) -> Body:
        """Pending New, Pending Cancel or Pending Replace."""
        code, original = pending_code(kind, self._wording), "" if kind is Pending.NEW else order.terms.client_order_id
        state = self._states[code][pending or code]
        return self._execution_report(order, self.own_id(number), state, "", request_id, original)

    def duplicate(self, event: e.Rejected, first: e.Report, number: int, pending: str) -> Body:
        """The standard's rejection of a duplicate shows how the first order stands, if ExecType can say the rest."""
        order, status = (event, "8") if "150" in self._wording.lacks else (first, status_of(first))
        return self._rejected(event, order, pending or status, number)

    def _rejected(self, event: e.Rejected, order: e.Report, status: str, number: int) -> Body:
        why = self._rejection(event.reason, event.text)
        return self._execution_report(order, self.own_id(number), self._states["8"][status], why)

    def status(self, order: e.Report, pending: str, details: str, name: str = "", original: str = "") -> Body:
        state = self._status_fields(status_of(order), pending)
        return self._execution_report(order, "17=0\x01", state, details, name, original)

    def _amendment(self, event: e.TradeAmended, number: int, pending: str) -> Body:
        """A break or a correction, as the standard reports it."""
        fill, fill_id = event.execution, self._fill_id(event.execution.execution_id)
        own_id, shares, price = self.own_id(number), event.shares or fill.shares, event.price or fill.price
        broken, status, whole = event.price is None, status_of(event), not fill.leaves
        if event.terms.handling.standard:
            # A break has no shares, and each amendment refers to the one before it, where an id can say so.
            shares, price, whole = 0 if broken else shares, 0 if broken else price, status == "2"
            if not self._wording.numeric_ids:
                own_id = f"17={fill_id}.{event.revision}\x01"
                fill_id = f"{fill_id}.{event.revision - 1}".removesuffix(".0")
        kind = {"20": "1" if broken else "2", "150": "2" if whole else "1"}
        kind = {"150": "H" if broken else "G"} if self._wording.trade_types else kind
        state, trade = kind | {"39": pending or status, "19": fill_id}, {"32": shares, "31": format_price(price)}
        return self._execution_report(event, own_id, encoded(state), encoded(trade), self._late_name(event))

    def unreadable(self, request: FieldMap, refusal: Refusal, now: int, number: int, state: str = "") -> Body:
        """The rejection of an order that could not even be put to the engine."""
        shares = request.get("38", "0")
        if self._wording.whole_quantities and not re.fullmatch("-?[0-9]{1,9}", shares):
            shares = "0"
        order = {"55": request.get("55", NO_SYMBOL if "48" in request else "NONE"), "54": request.get("54", "1")}
        order["38"] = shares
        if self._plain:
            order |= {tag: request[tag] for tag in _PRICES if PRICE.fullmatch(request.get(tag, ""))}
        return (
            encoded({"37": "NONE", "11": request.get("11", "NONE")}),
            self.own_id(number),
            state or self._states["8"]["8"],
            encoded(order | {"65": request.get("65"), "1": request.get("1")}),
            self._rejection(refusal.reason, refusal.text),
            _progress(0, 0, 0),
            f"60={self.timestamp(now)}\x01",
        )

    def unknown_status(self, request: FieldMap, refusal: Refusal, now: int, number: int) -> Body:
        """The answer to a status request for an order that we do not know."""
        named = {tag: request[tag] for tag in ("11", "54", "55") if tag in request}
        state = joined(self._status_fields("8", ""), self.status_request_id(request))
        return self.unreadable(named, refusal, now, number, state)

    # Other reports

    def _trade_change(self, event: e.TradeAmended, number: int, listing_of: ListingOf | None) -> str:
        """BATS's own Trade Cancel or Correct."""
        fill, terms = event.execution, event.terms
        echo = echoed(terms.handling)
        fields = {
            "20": 1 if event.price is None else 2,
            "17": f"N{number}",
            "19": execution_id_text(fill.execution_id),
            "37": order_id_text(event.order_id),
            "11": terms.client_order_id,
            "55": echo.get("55", terms.symbol),
            "54": SIDE_CODES[fill.terms.side],
            "9730": LIQUIDITY_CODES[fill.liquidity],
            "32": fill.shares,
            "31": format_price(fill.price),
            "42": self.timestamp(fill.time),
            "60": self.timestamp(event.time),
            **{tag: echo.get(tag) for tag in ("65", "439", "440")},
            "58": None if event.shares is None else f"the size is now {event.shares}",
            "9620": _price(event.price),
            "9882": None if listing_of is None else fee_code(fill, listing_of(terms.symbol)) or None,
        }
        return encoded(fields)

    def cancel_reject(self, event: e.CancelRejected, pending: str) -> Body:
        order, why = event.order, 3 if event.already_pending else _CANCEL_REJECT_REASONS.get(event.reason, 2)
        status = pending or ("8" if order is None else status_of(order))
        fields = {
            "37": order_id_text(order.order_id) if order and order.order_id else "NONE",
            "11": event.request_id,
            "41": event.original_id or (order.terms.client_order_id if order else "NONE"),
            "39": None if "41" in self._wording.lacks else status,  # both came to this message in FIX 4.1
            "434": 2 if event.replacing else 1,
            "102": why if why <= self._wording.last_cancel_reject_reason else None,
        }
        return encoded(fields), reason_field(event.reason, event.text)

    # Parts of reports

    def status_request_id(self, request: FieldMap) -> str:
        return "" if "790" in self._wording.lacks else encoded({"790": request.get("790")})

    def own_id(self, number: int) -> str:
        """The ExecID of a report that is not a fill."""
        return f"17={self._before_id}{number}{self._after_id}\x01"

    def _move_to(self, time: int) -> None:
        self._time, self._transact_time = time, f"60={self.timestamp(time)}\x01"

    def _accepted_fields(
        self, symbol: str, side: Side, shares: int, limit: int | None, handling: Handling, *prices: int | None
    ) -> str:
        order = self._order(symbol, side, shares, limit, handling)
        return joined(self._states["0"]["0"], order, self._prices(*prices), _progress(shares, 0, 0))

    def _state_fields(self, kind: str, status: str) -> str:
        """ExecTransType, ExecType and OrdStatus. `kind` is the ExecType as FIX 4.2 has it."""
        if self._wording.trade_types:
            return encoded({"150": "F" if kind in "12" else kind, "39": status})
        return joined(encoded({"20": 0, "150": kind, "39": status}), "" if kind in "12" else self._no_fill)

    def _status_fields(self, status: str, pending: str) -> str:
        kind = {"150": "I"} if self._wording.trade_types else {"20": "3", "150": status}
        return joined(encoded(kind | {"39": pending or status}), self._no_fill)

    def _late_name(self, event: e.Report) -> str:
        """The ClOrdID of a report that comes after the order's cancel, if it is not the order's own."""
        if event.terms.past is None or (self._wording.trade_types and event.terms.handling.standard):
            return ""  # as the order state matrices of FIX 4.4 have it
        return event.terms.past.cancelled_as

    def _order_fields(self, symbol: str, side: Side, shares: int, limit: int | None, handling: Handling) -> str:
        """What every report on such an order repeats."""
        as_sent, instructions = self._instructions(handling)
        price = "" if limit is None else f"44={format_price(limit)}\x01"
        return joined(
            f"55={as_sent or symbol}\x01", f"54={SIDE_CODES[side]}\x01", f"38={shares}\x01", price, instructions
        )

    def _instruction_fields(self, handling: Handling) -> tuple[str | None, str]:
        """The Symbol as it was sent, if that is not ours, and the echoed instructions."""
        fields, ports = echoed(handling), Echoed.ALL_PORTS if self._plain else Echoed.BATS_PORTS
        kept = {} if handling.expires_on is None else {"432": fields["432"]}
        kept |= {tag: fields[tag] for tag, row in INSTRUCTIONS.items() if row.echoed >= ports and tag in fields}
        return fields.get("55"), encoded(self._in_stock_words(kept, fields) if self._plain else kept)

    def _in_stock_words(self, echo: FieldMap, fields: FieldMap) -> FieldMap:
        """The echoed instructions, as the version's stock dictionary can say them."""
        wording = self._wording
        kept = {tag: value for tag, value in echo.items() if value in (INSTRUCTIONS[tag].stock_values or value)}
        if fields["59"] == "7":
            kept |= {"59": "7"} if wording.at_the_close else {"40": "5" if fields["40"] == "1" else "B"}
        if "126" in kept and self.lacks:
            kept["126"] = kept["126"][: self._time_width]
        if expiry := fields.get("541") or ("205" in kept and kept.get("200", "")[:6] + kept["205"].zfill(2)):
            kept["541"] = expiry
        if "48" in fields:
            kept |= {"48": fields["48"], "22": EXCHANGE_SYMBOL}
        if "1138" in fields and "1138" not in wording.lacks:
            kept["1138"] = kept.pop("111")
        if "202" in kept and not wording.trade_types:
            kept["167"] = "OPT"
        # Some engines' dictionaries of FIX 4.4 and 5.0 lack PutOrCall, so an order that did without it gets a CFICode.
        if "201" in kept and wording.trade_types and (wording.names_options_by_cfi or "461" in fields):
            kept["461"] = cfi_code(kept.pop("201"))
        if wording.names_options_by_cfi and kept.get("167") == "OPT":
            del kept["167"]
        return {tag: value for tag, value in kept.items() if tag not in wording.lacks}

    def _price_fields(self, ranked: int | None, displayed: int | None, waiting: bool = False) -> str:
        """Where an order has come to rest. The stock dictionaries have no such fields."""
        if self._plain:
            return ""
        return encoded({"9690": _price(ranked), "9691": _price(displayed), "9730": WAITING if waiting else None})

    def _fill_fields(self, shares: int, price: int, how: e.Liquidity, fee: str) -> str:
        fill = f"32={shares}\x01", f"31={format_price(price)}\x01", f"382=1\x01375={CONTRA_BROKERS[how]}\x01"
        if not self._plain:
            return joined(*fill, f"9730={LIQUIDITY_CODES[how]}\x01", fee and f"9882={fee}\x01")
        liquidity = _LAST_LIQUIDITY.get(how, 1)
        return joined(*fill, f"851={liquidity}\x01" if liquidity <= self._wording.last_liquidity else "")

    def _cancel_fields(self, reason: Reason, text: str, contra_order_id: int) -> str:
        halted = reason is Reason.HALTED and self._wording.last_restatement_reason >= _HALT
        return joined(_secondary(contra_order_id), reason_field(reason, text), f"378={_HALT}\x01" if halted else "")

    def _rejection(self, reason: Reason, text: str) -> str:
        why = _ORDER_REJECT_REASONS.get(reason, 0)
        why = why if why <= self._wording.last_order_reject_reason else 0
        return joined(f"103={why}\x01", reason_field(reason, text))

    def _match(self, event: e.Restated) -> str:
        """A match of Cboe Market Close. A stock engine would take a LastShares for a fill, so it gets words."""
        if not self._plain:
            return encoded({"378": "C", "32": event.cancelled, "31": 0, "25023": event.matched})
        own = _MARKET_OPTION if self._wording.last_restatement_reason >= _MARKET_OPTION else _BROKER_OPTION
        return joined(f"378={_PARTIAL_DECLINE if event.cancelled else own}\x01", _in_words(event))


@lru_cache(maxsize=8192)
def _progress(leaves: int, filled: int, notional: int) -> str:
    return joined(f"151={leaves}\x01", f"14={filled}\x01", f"6={format_average(notional, filled) if filled else 0}\x01")


def _numeric_execution_id(number: int) -> str:
    """A fill's ExecID as a number. It ends in 1, where other reports' end in 0, and is cut to fit 32 bits."""
    return f"{number % 36**8}1"


def _price(price: int | None) -> str | None:
    return None if price is None else format_price(price)


def _in_words(event: e.Restated) -> str:
    """A Text for what the stock dictionaries have no field for, or nothing."""
    if event.why is e.Restatement.MATCHED:
        return text_field(f"Market Close: {event.matched} matched, {event.cancelled} cancelled")
    if event.why is e.Restatement.BANDED and event.ranked is not None:
        return text_field(f"price band: working at {format_price(event.ranked)}")
    return ""


def _secondary(order_id: int) -> str:
    return f"198={order_id_text(order_id)}\x01" if order_id else ""
