"""FIX application messages as requests."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from bzxsim.wire.fix_names import tag_label
from bzxsim.wire.ids import parse_id
from engine.commands import Cancel, Claims, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Pairs, Terms
from engine.view import MarketView
from gateway.intake.requests import PossResend, Request, Unreadable, order_with_id
from gateway.sessions.fix.dialect.echo import Repeated
from gateway.sessions.fix.inquiries.readers import READERS, business_reject, takes
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing
from gateway.sessions.fix.requests.orders import OrderReader, check_form, order_tags
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields, Shape
from gateway.sessions.tags.contradictions import read_claims, standard_claims
from gateway.sessions.tags.instructions import check_client_order_id, read_replace, tolerantly
from gateway.sessions.tags.standard import standard_fields
from gateway.sessions.tags.values import BadField, BadFormat, FieldMap
from gateway.settings.dialects.loading import ESSENTIAL_TAGS

_NO_REQUESTS = "a drop copy takes no requests"
_POSS_DUP = "an order with PossDupFlag (43=Y) is never taken"
_NEEDED_TAGS = ESSENTIAL_TAGS | {"44", "60", "99", "126"}


class RequestReader:
    def __init__(self, market: MarketView, session: FixSession, warn: Callable[..., None]) -> None:
        self._market, self._session, self.orders = market, session, OrderReader(market, session)
        self._warn = warn

    def read(self, fields: Fields, shape: Shape, repeated: Repeated) -> Request:
        """Read an application message. Raises `SessionReject` for one that is not well formed."""
        market, session = self._market, self._session
        kind, trading = fields["35"], session.record.protocol != "drop"
        try:
            if kind == "D" and trading:
                if session.policy.exact and "Y" in (fields.get("43"), fields.get("97")):
                    return self._resent_order(fields, shape, repeated)
                request = self._new_order(fields, shape, repeated)
            elif kind == "F" and trading:
                request = _cancel(session, fields, shape)
            elif kind == "G" and trading:
                request = self._replace(fields, shape, repeated)
            elif kind == "H" and trading and session.plain:
                if "11" not in fields and "37" not in fields:
                    raise missing("11")
                check_form(session, fields.get("60", ""), fields.get("54", ""))
                return partial(_report_status, market, session, fields)
            else:
                return business_reject(session, fields, "3", f"Unsupported Message Type: {_what_to_send(session)}")
        except BadFormat as fault:
            self._offer_a_dialect(fault, fields)
            text = f"Incorrect data format for value: {fault.text}"
            raise SessionReject(RejectReason.BAD_FORMAT, fault.tag, text, fault.text) from None
        if fields.get("97") != "Y":
            return request
        if session.policy.standard and session.plain:
            return PossResend(fields["11"], request, partial(_report_status, market, session, fields))
        return PossResend(fields["11"], request, only_if_held=kind == "G" and session.policy.exact)

    def _resent_order(self, fields: Fields, shape: Shape, repeated: Repeated) -> Request:
        """Cboe rejects a possible duplicate, and only logs a possible resend."""
        if fields.get("43") == "Y":
            order = self._new_order(fields, shape, repeated)
            return Unreadable(order, Refusal(_POSS_DUP, Reason.DURING_REPLAY)) if isinstance(order, Terms) else order
        self._warn("order ignored", cause=f"{fields['11'][:20]!a} has PossResend (97=Y), which Cboe does not support")
        return lambda: None

    def _offer_a_dialect(self, refusal: Refusal, fields: Fields) -> None:
        if self._session.plain and isinstance(refusal, BadField) and not _is_needed(refusal.tag, fields):
            name = self._session.reading.dialect.name
            setting = f"[dialects.{name or 'mine'}] ignore = [{refusal.tag}]"
            cure = f"put {setting} in the settings" + ("" if name else ", and serve with --dialect mine")
            self._warn(
                "an order was refused for a field that a dialect could take", field=tag_label(refusal.tag), cure=cure
            )

    def _new_order(self, fields: Fields, shape: Shape, repeated: Repeated) -> Request:
        values = tuple([fields.get(tag, "") for tag in order_tags(shape)])
        try:
            _check_required(shape)
            if "38" not in fields:  # so it is sized by cash or by percent, which the refusal should name
                self._session.read_handling(
                    shape.instruction_tags, tuple(map(fields.__getitem__, shape.instruction_tags))
                )
                raise missing("38")
            return self.orders.read(shape, values, repeated)
        except BadFormat:
            raise
        except Refusal as refusal:
            self._offer_a_dialect(refusal, fields)
            return partial(self._session.reject_unreadable, fields, repeated, refusal)

    def _replace(self, fields: Fields, shape: Shape, repeated: Repeated) -> Request:
        session = self._session
        if "41" not in fields and "37" not in fields:
            raise missing("41")
        check_form(session, fields.get("60", ""), fields.get("54", ""))
        stated, claims = _stated_and_claimed(fields, shape)
        if "41" not in fields:  # the order's name is looked up in the request's turn, since it may be about to change
            claims = replace(claims, order_id=_order_id(fields["37"]))
        names, cancels = (session.record.id, fields["11"], fields.get("41", "")), fields.get("9619") == "Y"
        request = Replace(*names, cancel_on_reject=cancels, stated=stated, claims=claims, repeated=repeated)
        try:
            _check_required(shape)
            if not session.plain:
                return read_replace(request, fields, session.policy)
            return tolerantly(partial(self._standard_replace, request), fields, session.policy)
        except BadFormat:
            raise
        except Refusal as refusal:
            self._offer_a_dialect(refusal, fields)
            return Unreadable(request, refusal)

    def _standard_replace(self, request: Replace, sent: FieldMap) -> Replace:
        policy = self._session.policy
        fields = standard_fields(sent, policy.tolerated, replacing=True)
        claims = replace(standard_claims(fields, policy.tolerated), order_id=request.claims.order_id)
        return read_replace(replace(request, claims=claims), fields, policy, plain=True)


def _is_needed(tag: str, fields: Fields) -> bool:
    """Whether the order would be refused without this field too, so that no dialect could take it."""
    return tag in _NEEDED_TAGS or (tag in ("18", "1094") and fields.get("40") == "P")


def _check_required(shape: Shape) -> None:
    if shape.lacking is not None:
        raise Refusal(f"{tag_label(shape.lacking)} is required")


def _what_to_send(session: FixSession) -> str:
    if session.record.protocol != "fix_plain":
        return _NO_REQUESTS if session.record.protocol == "drop" else "send D, F or G"
    further = [kind for kind in READERS if takes(session, kind)]
    return f"send D F G H {' '.join(further)}" if further else "send D, F, G or H"


def _stated_and_claimed(fields: Fields, shape: Shape) -> tuple[Pairs, Claims]:
    stated = tuple([(tag, fields[tag]) for tag in shape.stated_tags]) if shape.stated_tags else ()
    return stated, read_claims(tuple([(tag, fields[tag]) for tag in shape.claim_tags]), fields.get("37", ""))


def _cancel(session: FixSession, fields: Fields, shape: Shape) -> Request:
    if "41" not in fields and "37" not in fields:
        raise missing("41")
    check_form(session, fields.get("60", ""), "" if session.policy.cboe_fix else fields.get("54", ""))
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


def _order_id(text: str) -> int:
    """An OrderID as a number, or 0 if it is none of ours."""
    try:
        return min(parse_id(text), 2**63)
    except ValueError:
        return 0


def _report_status(market: MarketView, session: FixSession, fields: Fields) -> None:
    owner, reports = session.record.id, session.reports
    asked = fields.get("11", "")
    if not asked and (by_id := order_with_id(market, owner, _order_id(fields["37"]))):
        asked = by_id.terms.client_order_id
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
        session.send_report(body, routing_fields(fields))
