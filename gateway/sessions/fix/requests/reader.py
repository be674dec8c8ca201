"""FIX application messages as requests."""

from functools import partial

from msgspec.structs import replace

from bzxsim.wire.fix_names import tag_label
from bzxsim.wire.ids import parse_id
from engine.commands import Cancel, Claims, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Pairs
from engine.view import MarketView
from gateway.intake.requests import PossResend, Request, Unreadable
from gateway.sessions.fix.inquiries.readers import READERS, takes
from gateway.sessions.fix.requests.orders import OrderReader, check_form, order_tags
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields, RejectReason, SessionReject, Shape, missing
from gateway.sessions.fix.texts import text_field
from gateway.sessions.tags.contradictions import read_claims
from gateway.sessions.tags.instructions import check_client_order_id, read_replace
from gateway.sessions.tags.symbols import PUT_OR_CALL_BY_CFI
from gateway.sessions.tags.values import BadFormat

# The id of a list, a cross, a request for data, a quote, an allocation or an order. The first that is there counts.
_BUSINESS_IDS = ("66", "548", "262", "320", "324", "335", "568", "584", "710", "117", "131", "70", "571", "11")
_NO_REQUESTS = "a drop copy takes no requests"


class RequestReader:
    def __init__(self, market: MarketView, session: FixSession) -> None:
        self._market, self._session, self.orders = market, session, OrderReader(market, session)

    def read(self, fields: Fields, shape: Shape) -> Request:
        """Read an application message. Raises `SessionReject` for one that is not well formed."""
        market, session = self._market, self._session
        kind, trading = fields["35"], session.record.protocol != "drop"
        try:
            if kind == "D" and trading:
                request = self._new_order(fields, shape)
            elif kind == "F" and trading:
                request = _cancel(session, fields, shape)
            elif kind == "G" and trading:
                request = _replace(market, session, fields, shape)
            elif kind == "H" and session.plain:
                if "11" not in fields and "37" not in fields:
                    raise missing("11")
                check_form(session, fields.get("60", ""), fields.get("54", ""))
                return partial(_report_status, market, session, fields)
            else:
                return _unsupported(session, fields)
        except BadFormat as fault:
            text = f"Incorrect data format for value: {fault.text}"
            raise SessionReject(RejectReason.BAD_FORMAT, fault.tag, text, fault.text) from None
        if fields.get("97") != "Y":
            return request
        if session.policy.standard and session.plain:
            return PossResend(fields["11"], request, partial(_report_status, market, session, fields))
        return PossResend(fields["11"], request)

    def _new_order(self, fields: Fields, shape: Shape) -> Request:
        try:
            return self.orders.read(shape, tuple([fields.get(tag, "") for tag in order_tags(shape)]))
        except BadFormat:
            raise
        except Refusal as refusal:
            return partial(_reject_unreadable, self._market, self._session, fields, refusal)


def with_put_or_call(tags: tuple[str, ...], values: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """Add PutOrCall (201) from the CFICode, which is all that FIX 4.3 has to tell a call from a put."""
    right = PUT_OR_CALL_BY_CFI.get(values[tags.index("461")][:2])
    if right is None or "201" in tags or values[2] not in ("D", "F", "G"):
        return tags, values
    return (*tags, "201"), [*values, right]


def _unsupported(session: FixSession, fields: Fields) -> Request:
    sequence, text = f"45={int(fields['34'])}\x01", text_field(f"Unsupported Message Type: {_what_to_send(session)}")
    if "j" not in session.version.message_types:
        return partial(session.answer, fields, "3", sequence + text)
    name = next((f"379={fields[tag]}\x01" for tag in _BUSINESS_IDS if tag in fields), "")
    return partial(session.answer, fields, "j", f"{sequence}372={fields['35']}\x01{name}380=3\x01{text}")


def _what_to_send(session: FixSession) -> str:
    if not session.plain:
        return _NO_REQUESTS if session.record.protocol == "drop" else "send D, F or G"
    further = [kind for kind in READERS if takes(session, kind)]
    return f"send D F G H {' '.join(further)}" if further else "send D, F, G or H"


def _reject_unreadable(market: MarketView, session: FixSession, fields: Fields, refusal: Refusal) -> None:
    session.log_long_text(refusal.text)
    body = session.reports.unreadable(fields, refusal, market.now, session.shared.next_report())
    session.send_report("8", body, routing_fields(fields))
    session.record_unreadable(market.now, fields, refusal)


def _stated_and_claimed(fields: Fields, shape: Shape) -> tuple[Pairs, Claims]:
    stated = tuple([(tag, fields[tag]) for tag in shape.routing_tags]) if shape.routing_tags else ()
    return stated, read_claims(tuple([(tag, fields[tag]) for tag in shape.claim_tags]), fields.get("37", ""))


def _cancel(session: FixSession, fields: Fields, shape: Shape) -> Request:
    if "41" not in fields and "37" not in fields:
        raise missing("41")
    check_form(session, fields.get("60", ""), fields.get("54", ""))
    request = Cancel(session.record.id, fields["11"], fields.get("41", ""), 0, *_stated_and_claimed(fields, shape))
    try:
        check_client_order_id(request.request_id, session.plain, session.held_to)
        if fields.get("125") == "P" and not session.version.since("4.1"):
            raise Refusal("CxlType (125) must be F; to reduce an order, replace it")
        return request if request.original_id else replace(request, order_id=min(parse_id(fields["37"]), 2**63))
    except Refusal as refusal:
        return Unreadable(request, refusal)
    except ValueError as error:
        return Unreadable(request, Refusal(f"{tag_label(37)}: {error}", Reason.UNKNOWN_ORDER))


def _name_by_order_id(market: MarketView, owner: str, text: str) -> str:
    """The latest ClOrdID of the owner's order, or nothing."""
    try:
        order = market.order(order_id := parse_id(text)) or market.finished(order_id)
    except ValueError:
        return ""
    return order.terms.client_order_id if order is not None and order.terms.owner == owner else ""


def _replace(market: MarketView, session: FixSession, fields: Fields, shape: Shape) -> Request:
    if "41" not in fields and "37" not in fields:
        raise missing("41")
    check_form(session, fields.get("60", ""), fields.get("54", ""))
    owner = session.record.id
    names = owner, fields["11"], fields.get("41") or _name_by_order_id(market, owner, fields["37"])
    stated, claims = _stated_and_claimed(fields, shape)
    request = Replace(*names, cancel_on_reject=fields.get("9619") == "Y", stated=stated, claims=claims)
    if not request.original_id:
        return Unreadable(request, Refusal(f"no order has this {tag_label(37)}", Reason.UNKNOWN_ORDER))
    try:
        return read_replace(request, fields, session.policy, session.plain)
    except BadFormat:
        raise
    except Refusal as refusal:
        return Unreadable(request, refusal)


def _report_status(market: MarketView, session: FixSession, fields: Fields) -> None:
    owner, reports = session.record.id, session.reports
    asked = fields.get("11") or _name_by_order_id(market, owner, fields["37"])
    order = session.standing(asked, market.trace(owner, asked), market.now)
    if order is not None:
        latest = order.terms.client_order_id
        name, original = (asked, latest) if market.names_a_cancel(owner, asked) else (latest, asked)
        session.report_status(
            fields, order, reports.status_request_id(fields), name, "" if latest == asked else original
        )
    else:
        unknown = Refusal("unknown order: name it by its latest ClOrdID", Reason.UNKNOWN_ORDER)
        body = reports.unknown_status(fields, unknown, market.now, session.shared.next_report())
        session.send_report("8", body, routing_fields(fields))
