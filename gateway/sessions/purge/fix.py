"""The FIX purge port. A purge is an Order Cancel Request (F) with MassCancelInst, and names no order."""

from functools import partial

from bzxsim.wire import fix
from bzxsim.wire.fix_names import tag_label
from engine.values.reasons import Refusal
from gateway.intake.requests import PossResend, Purge, Request
from gateway.sessions.fix.acceptor import FixAcceptor
from gateway.sessions.fix.inquiries.readers import business_reject
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing, repeated
from gateway.sessions.fix.shape import Fields, Shape, read_number
from gateway.sessions.fix.texts import reason_field
from gateway.sessions.purge.reading import MASS_CANCEL_ID, read_purge

_PURGE, _LONGEST_ID = "F", 64
_RISK_GROUP_COUNT, _RISK_GROUP = "7698", "7699"
_REQUIRED = "60", "7700"
_SINGLE = *_REQUIRED, "115", "7695", "25017", _RISK_GROUP_COUNT


class FixPurgeAcceptor(FixAcceptor):
    takes_orders = False

    def shape_of(self, tags: tuple[str, ...], message_type: str) -> Shape:
        if message_type == _PURGE:  # unlike a cancel, it needs no ClOrdID and may repeat its RiskGroupID
            tags = (*(tag for tag in tags if tag not in ("11", _RISK_GROUP)), "11")
        return super().shape_of(tags, message_type)

    def read_request(self, request: Message, shape: Shape) -> Request:
        if request["35"] != _PURGE:
            return business_reject(self._session, request, "3", "Unsupported Message Type: a purge port takes only F")
        _check_form(request)
        exact = self._session.policy.exact
        tags = {tag: value for tag, value in request.items() if tag != "439" or not exact}
        tags |= {"439": request["115"]} if "115" in request else {}
        answers = partial(self._acknowledge, request), partial(self._reject_purge, request)
        purge = read_purge(self._port, tags, _risk_groups(request), *answers)
        # The table speaks of a purge's ClOrdID, yet lists none. Reading: without one, it is the MassCancelID.
        name = request.get("11", request.get("7695", ""))[:_LONGEST_ID]
        if not (exact and name and isinstance(purge, Purge)):
            return purge
        purge = purge._replace(request_id=name)
        return PossResend(name, purge) if request.get("97") == "Y" else purge

    def _acknowledge(self, request: Fields, count: int) -> None:
        self._session.answer(request, "8", f"20=3\x01150=M\x017695={request['7695']}\x017696={count}\x01")

    def _reject_purge(self, request: Fields, refusal: Refusal) -> None:
        name = f"7695={request['7695']}\x01" if MASS_CANCEL_ID.fullmatch(request.get("7695", "")) else ""
        cause = reason_field(refusal.reason, refusal.text)
        self._session.log_long_text(refusal.text)
        self._session.answer(request, "9", f"39=8\x01434=1\x01102=2\x01{name}{cause}")


def _check_form(request: Message) -> None:
    for tag in _SINGLE:
        if tag in _REQUIRED and tag not in request:
            raise missing(tag)
        if request.tags.count(tag) > 1:
            raise repeated(tag)
    if "25017" in request:
        read_number(request, "25017")
    try:
        fix.parse_timestamp(request["60"])
    except ValueError as error:
        text = f"{tag_label(60)}: {error}"
        raise SessionReject(RejectReason.BAD_FORMAT, "60", f"Incorrect data format for value: {text}", text) from None


def _risk_groups(request: Message) -> list[int]:
    """A purge's risk groups, whose count may be left out."""
    groups = [read_number({tag: value}, tag) for tag, value in request.pairs if tag == _RISK_GROUP]
    if _RISK_GROUP_COUNT in request and read_number(request, _RISK_GROUP_COUNT) != len(groups):
        text = f"Incorrect NumInGroup count: tag 7698 must be {len(groups)}"
        raise SessionReject(RejectReason.GROUP_COUNT, _RISK_GROUP_COUNT, text)
    return groups
