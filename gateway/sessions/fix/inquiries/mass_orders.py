"""Order Mass Status Request (AF) and Order Mass Cancel Request (q)."""

from functools import partial

from bzxsim.wire import fix
from bzxsim.wire.fix_names import tag_label
from engine.commands import CancelAll
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Terms
from engine.view import MarketView
from feeds.slices import parts
from gateway.intake.requests import MassCancel, PossResend, Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.body import encoded, joined
from gateway.sessions.fix.inquiries.criteria import check_tags, check_value, named_sides, named_symbol
from gateway.sessions.fix.inquiries.long_answers import MESSAGE_COST, TOO_MANY, Answer, send_long_answer
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.texts import text_field
from gateway.sessions.tags.codes import SIDES
from gateway.sessions.tags.instructions import check_client_order_id
from gateway.sessions.tags.symbols import NO_SYMBOL

_ONE_SECURITY, _ALL_ORDERS = "1", "7"
_ORDERS_FOR_A_SECURITY = 2  # what looking at them costs
_CANCEL_TYPES = {"5.0SP1": "123456789A", "5.0SP2": "123456789ABC"}


def _symbol(port: PortContext, request: Message, kind: str) -> str | None:
    """The symbol that a request is limited to. With `any_symbol`, a symbol that is not listed yet is no mistake."""
    return named_symbol(port.market, request, not port.settings.any_symbol) if kind == _ONE_SECURITY else None


# Mass status


def read_status_request(port: PortContext, session: FixSession, request: Message) -> Request:
    check_tags(request, ("584", "585"), ("54", "1"))
    check_value(request, "585", [str(kind) for kind in range(1, 11 if session.version.since("5.0SP2") else 9)])
    check_value(request, "54", session.version.sides)
    if request["585"] not in (_ONE_SECURITY, _ALL_ORDERS):
        return partial(_reject_status_request, session, request, f"{tag_label(585)} must be 1 or 7")
    return partial(_begin_statuses, port, session, request)


def _begin_statuses(port: PortContext, session: FixSession, request: Message) -> None:
    if not send_long_answer(session, _statuses(port, session, request)):
        _reject_status_request(session, request, TOO_MANY)


def _reject_status_request(session: FixSession, request: Message, cause: str) -> None:
    body = f"45={int(request['34'])}\x01372=AF\x01379={request['584']}\x01380=0\x01{text_field(cause)}"
    session.answer(request, "j", body)


def _statuses(port: PortContext, session: FixSession, request: Message) -> Answer:
    """Send the status of each order that is open at first, as it stands at its turn."""
    market, owner = port.market, session.record.id
    yield MESSAGE_COST
    try:
        scope = CancelAll(owner, "", symbol=_symbol(port, request, request["585"]), sides=named_sides(request))
    except Refusal as refusal:
        why = encoded({"103": 1 if refusal.reason is Reason.UNKNOWN_SYMBOL else None})
        _report_no_order(market, session, request, joined(why, _count(session, request, 0, True)), refusal.text)
        return

    def wanted(terms: Terms) -> bool:
        return scope.covers(terms) and request.get("1") in (None, terms.handling.account)

    chosen: list[tuple[int, str]] = []
    held = list(session.held_orders.items())
    for ids in parts(market.all_open_ids(owner)):
        orders = filter(None, map(market.order, ids))
        chosen += ((order.id, order.terms.client_order_id) for order in orders if wanted(order.terms))
        yield len(ids) // _ORDERS_FOR_A_SECURITY
    live = {name for _, name in chosen} if held else set()
    for some in parts(held):
        chosen += ((0, name) for name, terms in some if wanted(terms) and name not in live)
        yield len(some) // _ORDERS_FOR_A_SECURITY
    if not chosen:
        _report_no_order(market, session, request, _count(session, request, 0, True), "no open orders")
    for number, (order_id, name) in enumerate(chosen, 1):
        count = _count(session, request, len(chosen), number == len(chosen))
        known = market.order(order_id) or market.trace(owner, name)
        if (order := session.standing(name, known, market.now)) is None:
            _report_no_order(market, session, request, joined(f"11={name}\x01", count), "the order is no longer open")
        else:
            session.report_status(request, order, count)
        yield MESSAGE_COST


def _count(session: FixSession, request: Message, total: int, last: bool) -> str:
    """The fields that count a mass status's reports. FIX 4.3 has the request, but not these."""
    fields = {"584": request["584"], "911": total, "912": "Y" if last else "N"}
    return encoded(fields) if session.version.since("4.4") else ""


def _report_no_order(market: MarketView, session: FixSession, request: Message, details: str, cause: str) -> None:
    side = request["54"] if request.get("54") in SIDES else "7"  # undisclosed
    order = {"55": request.get("55", NO_SYMBOL), "54": side, "151": 0, "14": 0, "6": 0}
    state, now = {"37": "NONE", "17": 0, "150": "I", "39": 8}, {"60": fix.format_timestamp(market.now)}
    body = encoded(state), details, encoded(order), encoded(now), text_field(cause)
    session.send_report(body, routing_fields(request))


# Mass cancel


def read_cancel_request(port: PortContext, session: FixSession, request: Message) -> Request:
    check_tags(request, ("11", "530", "60"), ("54",))
    check_value(request, "530", _CANCEL_TYPES.get(session.version.name, "1234567"))
    check_value(request, "54", session.version.sides)
    try:
        fix.parse_timestamp(request["60"])
    except ValueError as error:
        text = f"{tag_label(60)}: {error}"
        raise SessionReject(RejectReason.BAD_FORMAT, "60", f"Incorrect data format for value: {text}", text) from None
    cancel = MassCancel(
        partial(_scope, port, session, request),
        partial(_report_cancels, port.market, session, request),
        routing_fields(request),
    )
    return PossResend(request["11"], cancel) if request.get("97") == "Y" else cancel


def _scope(port: PortContext, session: FixSession, request: Message) -> CancelAll | None:
    why = "0"
    try:
        if request["530"] not in (_ONE_SECURITY, _ALL_ORDERS):
            raise Refusal(f"{tag_label(530)} must be 1 or 7")
        why = "99" if session.version.since("5.0") else "0"  # until then 532 is one character
        check_client_order_id(request["11"], plain=True)
        sides, why = named_sides(request), "1"
        symbol = _symbol(port, request, request["530"])
    except Refusal as refusal:
        _report(port.market, session, request, f"531=0\x01532={why}\x01", refusal.text)
        return None
    return CancelAll(session.record.id, "mass cancel", symbol=symbol, sides=sides, request_id=request["11"])


def _report_cancels(market: MarketView, session: FixSession, request: Message, ended: int, locked: int) -> None:
    text = f"not cancelled, because locked into an auction: {locked}" if locked else ""
    _report(market, session, request, f"531={request['530']}\x01533={ended}\x01", text)


def _report(market: MarketView, session: FixSession, request: Message, outcome: str, text: str) -> None:
    own_id = f"M{session.shared.next_report()}"
    body = f"11={request['11']}\x0137={own_id}\x01" + (f"1369={own_id}\x01" if session.version.since("5.0SP1") else "")
    body += f"530={request['530']}\x01{outcome}"
    if request["530"] == _ONE_SECURITY and "55" in request:
        body += f"55={request['55']}\x01"
    if request.get("54") in SIDES:
        body += f"54={request['54']}\x01"
    body += f"60={fix.format_timestamp(market.now)}\x01"
    session.answer(request, "r", body + (text_field(text) if text else ""))
