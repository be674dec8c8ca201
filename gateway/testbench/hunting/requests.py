"""The client's requests: what the driver is asked, and whether the wire then says the same."""

from bzxsim.prices import format_price
from engine import events as e
from engine.commands import Cancel, Replace
from engine.values.reasons import Reason
from engine.values.terms import Side
from gateway.journal.tables import HeldRequest
from gateway.staging.holds import kind_of
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.truth import Order, Truth
from gateway.testbench.hunting.venue import Reported

_ASKED = {
    "order": ("ref", "symbol", "side", "shares", "price"),
    "cancel": ("ref",),
    "replace": ("ref", "shares", "price"),
}
_NAMES = {"order": "an order", "cancel": "a cancel", "replace": "a replace"}
# The refusals that come from the market's state, and not from what the client wrote.
_LAWFUL = (Reason.TOO_LATE, Reason.HALTED, Reason.CLOSED, Reason.LIMIT_UP_LIMIT_DOWN, Reason.ADMINISTRATIVE)


def for_the_driver(step: Step) -> dict[str, object]:
    return {"do": step.do} | {name: getattr(step, name) for name in _ASKED[step.do]}


def claim(truth: Truth, step: Step, held: HeldRequest) -> Order:
    """Give a request that has come to its order. Raises `Failure` unless it is the one that was asked for."""
    asked = _NAMES[step.do]
    if kind_of(held) != step.do:
        raise _wrong(f"asked for {asked}, the client sent {_NAMES[kind_of(held)]}")
    named = truth.named(held.order)
    if step.do == "order" and named is not None and (named.standing.leaves or named.waiting):
        raise _wrong(f"the client gave order {step.ref} the ClOrdID '{held.order}', which order {named.ref} still has")
    if step.do != "order" and named is not truth.orders[step.ref]:
        name = truth.orders[step.ref].terms.client_order_id
        raise _wrong(f"the client named order {step.ref} by the ClOrdID '{held.order}', though it is now '{name}'")
    for field, (sent, wanted) in _terms(step, held, named).items():
        if sent != wanted:
            raise _wrong(f"asked for {asked} with {field} {wanted}, the client sent {sent}", field)
    if step.do == "order":
        return truth.add(step.ref, held)
    assert named is not None
    named.waiting.append(held)
    named.news.append(f"it sent {asked}")
    return named


def _terms(step: Step, held: HeldRequest, order: Order | None) -> dict[str, tuple[object, object]]:
    """Each field as it was sent, and as it was wanted. One that a replace leaves out keeps its value."""
    if isinstance(request := held.request, Cancel):
        return {}
    kept = order.terms if isinstance(request, Replace) and order is not None else request
    shares, limit = request.shares or kept.shares, request.limit or kept.limit
    terms: dict[str, tuple[object, object]] = {
        "shares": (shares, step.shares),
        "price": ("none" if limit is None else format_price(limit), format_price(step.units)),
    }
    if not isinstance(request, Replace):
        terms |= {
            "symbol": (request.symbol, step.symbol),
            "side": ("buy" if request.side is Side.BUY else "sell", step.side),
        }
    return terms


def claim_unasked(truth: Truth, held: HeldRequest) -> Order:
    """A client may cancel or replace of its own accord. An order that nobody asked for is a finding."""
    if kind_of(held) == "order":
        raise _wrong(f"the client sent an order that nobody had asked for, with the ClOrdID '{held.order}'")
    if (order := truth.named(held.order)) is None:
        raise _wrong(f"the client sent {_NAMES[kind_of(held)]} by itself, for the unknown ClOrdID '{held.order}'")
    order.waiting.append(held)
    return order


def check_answer(order: Order, event: Reported) -> None:
    """Raise `Failure` if the exchange has refused a request because of how the client wrote it."""
    too_late = isinstance(event, e.CancelRejected) and not order.standing.leaves
    if isinstance(event, e.Rejected | e.CancelRejected) and event.reason not in _LAWFUL and not too_late:
        raise refused(f": {event.text}")


def never_came(step: Step, within: str) -> Failure:
    summary = f"the driver said that it had sent {_NAMES[step.do]}, but nothing reached us within {within}"
    return Failure("silence", summary, mark=("request",))


def refused(why: str) -> Failure:
    return _wrong(f"we had to refuse the client's request{why}")


def _wrong(summary: str, *mark: str) -> Failure:
    return Failure("request", summary, mark=mark)
