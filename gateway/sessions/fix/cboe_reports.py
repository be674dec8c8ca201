"""Where the reports of the 2026 wire, which follow Cboe's FIX field tables, differ from those of BATS in 2016."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

from bzxsim.prices import format_price
from bzxsim.wire import Wire
from bzxsim.wire.fix import parse_timestamp
from bzxsim.wire.ids import order_id_text
from engine import events as e
from engine.values.reasons import Reason, Refusal
from engine.values.rules import Rules
from engine.values.schedule import SECOND
from engine.values.terms import Handling
from feeds.encoders.nanoseconds import NANOSECONDS_ON
from gateway.sessions.accounts import OptIns
from gateway.sessions.fix.body import Body, by_tag, encoded, joined, value_of
from gateway.sessions.fix.order_states import status_of
from gateway.sessions.fix.reports import PRICE, Reports
from gateway.sessions.fix.texts import reason_field
from gateway.sessions.fix.versions import BATS_VERSIONS
from gateway.sessions.tags import dates
from gateway.sessions.tags.codes import ALL_TIMES_IN_FORCE
from gateway.sessions.tags.fees import ListingOf, fee_amount
from gateway.sessions.tags.values import FieldMap
from gateway.settings.trading_days import EASTERN

Edits = Mapping[str, object]  # values by tag. None takes a field out

_PEG, _STATE_CHANGE, _SLIDE_OR_RELOAD = 3, 4, 6  # as an ExecRestatementReason
_STALE = 8  # as an OrdRejReason
_OTHER_CAUSE = "102=2\x01"
# What a rejection copies of an order that could not be read, if a client's dictionary would take the value.
_COPIED = {
    **dict.fromkeys(("44", "99", "111", "8020", "9622"), PRICE),
    **dict.fromkeys(("18", "439", "440"), re.compile("[ -~]{1,64}")),
    "9416": re.compile("[!-~]"),
    "59": re.compile("|".join(ALL_TIMES_IN_FORCE)),
}


def _midnight(date: datetime.date) -> int:
    return round(datetime.datetime.combine(date, datetime.time(), EASTERN).timestamp()) * SECOND


_FEE_AMOUNTS_FROM, _NANOSECONDS_FROM = _midnight(dates.FEE_AMOUNTS), _midnight(dates.NANOSECOND_ORIG_TIMES)


class CboeReports(Reports):
    """The reports of a port with these opt-ins. A `standard_drop` is a drop copy of fills alone."""

    def __init__(self, opt_ins: OptIns, rules: Rules, standard_drop: bool) -> None:
        self._opt_ins, self._rules, self._standard_drop = opt_ins, rules, standard_drop
        super().__init__(BATS_VERSIONS[Wire.Y2026], False)

    def render(self, event: e.Report, number: int, pending: str, listing_of: ListingOf | None) -> tuple[str, Body]:
        message_type, body = super().render(event, number, pending, listing_of)
        if type(event) is e.Executed and event.time >= _FEE_AMOUNTS_FROM and listing_of is not None:
            amount = fee_amount(event, listing_of(event.terms.symbol), self._rules)
            body += () if amount is None else (f"9621={format_price(amount)}\x01",)
        edits = None if type(event) is e.Accepted else self._edits(event, body, pending)
        return message_type, _edited(body, edits) if edits else body

    def _edits(self, event: e.Report, body: Body, pending: str) -> Edits:
        match event:
            case e.Executed() if self._standard_drop and event.terms.past is not None:
                return {"39": value_of(by_tag(body)["150"])}
            case e.Cancelled() if event.contra_order_id:
                return self._prevention(event.prevented)
            case e.Replaced() if not event.leaves:
                return {"150": "5", "39": pending or status_of(event), "58": None}
            case e.Replaced() if event.secondary_order_id and self._opt_ins.reload_ids:
                return {"198": order_id_text(event.secondary_order_id)}
            case e.Restated(why=e.Restatement.REDUCED):
                return self._prevention(event.prevented)
            case e.Restated(why=e.Restatement.RELOADED):
                return {"378": _SLIDE_OR_RELOAD} | ({} if self._opt_ins.reload_ids else {"198": None})
            case e.Restated() if event.why not in (e.Restatement.MATCHED, e.Restatement.DONE_FOR_DAY):
                return {"378": _why_moved(event)}
            case e.TradeAmended():
                return self._original_trade(event)
        return {}

    def _prevention(self, trade: tuple[int, int] | None) -> Edits:
        edits: dict[str, object] = {} if self._opt_ins.contra_ids else {"198": None}
        if trade is not None and self._opt_ins.prevented_trades:
            edits |= {"32": trade[0], "31": format_price(trade[1])}
        return edits

    def _original_trade(self, event: e.TradeAmended) -> Edits:
        fill = event.execution
        edits: dict[str, object] = {
            "11": fill.terms.client_order_id,
            "31": format_price(event.first_price or fill.price),
        }
        if event.price is None:
            edits["9882"] = None
        if event.time >= _NANOSECONDS_FROM:
            edits["42"] = f"{self.timestamp(fill.time)}{NANOSECONDS_ON[Wire.Y2026](fill.time) % 1000:03}"
        return edits

    def unreadable(self, request: FieldMap, refusal: Refusal, now: int, number: int, state: str = "") -> Body:
        copied = {tag: request[tag] for tag, form in _COPIED.items() if form.fullmatch(request.get(tag, ""))}
        with suppress(KeyError, ValueError):
            parse_timestamp(request["126"])
            copied["126"] = request["126"]
        return _edited(super().unreadable(request, refusal, now, number, state), copied)

    def cancel_reject(self, event: e.CancelRejected, pending: str) -> Body:
        body = super().cancel_reject(event, pending)
        return _edited(body, {"102": None}) if by_tag(body)["102"] == _OTHER_CAUSE else body

    def _state_fields(self, kind: str, status: str) -> str:
        """There is no Expired, which only the drop copy of an order in the standard's states would have."""
        return super()._state_fields(kind.replace("C", "4"), status.replace("C", "4"))

    def _instruction_fields(self, handling: Handling) -> tuple[str | None, str]:
        symbol, instructions = super()._instruction_fields(handling)
        return symbol, joined(*_edited((instructions,), {"59": dict(handling.echo).get("59", "0")}))

    def _price_fields(self, ranked: int | None, displayed: int | None, waiting: bool = False) -> str:
        prices = (ranked, displayed) if self._opt_ins.working_prices else (None, None)
        return super()._price_fields(*prices, waiting)

    def _rejection(self, reason: Reason, text: str) -> str:
        if reason is Reason.DURING_REPLAY:
            return joined(f"103={_STALE}\x01", reason_field(reason, text))
        return super()._rejection(reason, text)


cboe_reports = cache(CboeReports)  # sessions that are alike share its caches


def _why_moved(event: e.Restated) -> int:
    """Cboe has no reason of its own for a band or a late order. Reading: they are slides."""
    if event.why in (e.Restatement.ELECTED, e.Restatement.RENEWED):
        return _STATE_CHANGE
    if event.terms.handling.peg is not None:
        return _PEG
    return _STATE_CHANGE if event.ranked is None else _SLIDE_OR_RELOAD  # a market order leaves the book in a halt


def _edited(body: Body, edits: Edits) -> Body:
    fields = by_tag(body) | {tag: encoded({tag: value}) for tag, value in edits.items()}
    return tuple(fields.values())
