"""A finding in plain words: each step with its messages, and then what the client believed and what was true."""

import textwrap
from dataclasses import dataclass, field

from bzxsim.prices import format_price
from bzxsim.transcript import message_line, printable
from engine import events as e
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.line import Message
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.truth import Order
from gateway.testbench.hunting.venue import Reported

_WIDTH = 116
_MOST_MESSAGES = 12  # of one step
# Times, and what every order or fill of a hunt has alike.
_UNREMARKABLE = {"21", "40", "42", "47", "59", "60", "98", "108", "122", "375", "382", "851", "9690", "9691", "9730"}
_UNREMARKABLE_IN_BOE = {"TransactionTime", "OrigTime", "MatchingUnit"}


@dataclass
class Scene:
    """A step as it was played."""

    step: Step
    events: list[tuple[str, Reported]] = field(default_factory=list)  # each with its order's ref
    messages: list[Message] = field(default_factory=list)
    unshown: int = 0

    def add(self, events: list[tuple[Order, Reported]], messages: list[Message]) -> None:
        room = _MOST_MESSAGES - len(self.messages)
        self.events += [(order.ref, event) for order, event in events]
        self.messages += messages[:room]
        self.unshown += len(messages[room:])

    @property
    def changes_nothing(self) -> bool:
        """Whether the client was sent something that need not show in its state."""
        if self.step.do in ("pend", "duplicate", "correct"):
            return True
        return any(isinstance(event, e.Accepted | e.CancelRejected) for _, event in self.events)


def sentence(summary: str) -> str:
    return summary[:1].upper() + summary[1:].rstrip(".") + "."


def wrapped(text: str) -> str:
    return "\n".join(_wrapped(text, "", "  "))


def report(scenes: list[Scene], failure: Failure, standard_error: str) -> str:
    lines = [*_wrapped(sentence(failure.summary), "", ""), ""]
    for number, scene in enumerate(scenes, 1):
        lines += _wrapped(_told(scene), f"{number:>2}. ", "    ")
        for message in scene.messages:
            lines += _wrapped(_shown(message), f"      {'-->' if message.way == 'in' else '<--'} ", " " * 12)
        lines += [f"      and {scene.unshown} more messages"] if scene.unshown else []
    if failure.differences:
        lines += ["", f"    {'':<26}{'believed':>12}{'true':>12}"]
        for each in failure.differences:
            what = f"position in {each.about}" if each.field == "position" else f"order {each.about}: {each.field}"
            lines.append(printable(f"    {what:<26}{each.believed:>12}{each.true:>12}"))
    return "\n".join(lines + evidence(failure.detail, standard_error)).rstrip()


def evidence(trace: str, standard_error: str) -> list[str]:
    lines = []
    for heading, text in (("Where the client failed:", trace), ("The driver's standard error ends:", standard_error)):
        if text:
            lines += ["", heading, *(f"    {printable(line.expandtabs(4))}" for line in text.splitlines())]
    return lines


def _wrapped(text: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def _shown(message: Message) -> str:
    fields = (f for f in message.fields if f.tag not in _UNREMARKABLE and f.name not in _UNREMARKABLE_IN_BOE)
    return "[lost] " * message.lost + message_line(message.name, fields)


def _told(scene: Scene) -> str:
    step, order = scene.step, f"order {scene.step.ref}"
    request = order if step.request == "order" else f"the {step.request} of {order}"
    fill = f"fill {step.fill} of {order}"
    later = "the next step" if step.covers == 1 else f"the next {step.covers} steps"
    match step.do:
        case "order":
            return (
                f"The client sends {order}, to {step.side} {step.shares} {step.symbol} at {step.price}. {_fate(scene)}"
            )
        case "cancel":
            return f"The client asks to cancel {order}. {_fate(scene)}"
        case "replace":
            return f"The client asks to make {order} {step.shares} shares at {step.price}. {_fate(scene)}"
        case "answer":
            return f"We come to {request}. {_fate(scene)}"
        case "pend":
            return f"We report {request} as pending."
        case "reject":
            return f"We reject {request}."
        case "fill":
            race = ", while the client waits for its answer" if step.move == "races" else ""
            return f"We fill {step.shares} shares of {order} at {step.price}{race}."
        case "cancel_unasked":
            return f"We cancel {order}, though nobody has asked."
        case "reduce":
            return f"We take {step.shares} shares off {order}, though nobody has asked."
        case "break":
            return f"We break {fill}."
        case "correct":
            return f"We correct the price of {fill} to {step.price}."
        case "duplicate" if step.poss_dup:
            return f"We send {fill} again, under its own number, with PossDupFlag (43)."
        case "duplicate":
            return f"We send {fill} again, under a new number, with PossResend (97)."
        case "lose":
            rest = f" The client gets the rest of {later} before it can ask for it." if step.covers > 1 else ""
            return f"Our next message is lost.{rest}"
        case "disconnect":
            return (
                f"We cut the connection, and the client hears nothing of {later}."
                if step.covers
                else "We cut the connection."
            )
        case "halt":
            return f"We halt {step.symbol}."
        case "reopen":
            fills = [(ref, each) for ref, each in scene.events if isinstance(each, e.Executed)]
            filled = " and ".join(f"{f.shares} shares of order {ref} at {format_price(f.price)}" for ref, f in fills)
            return f"We reopen {step.symbol} with an auction{filled and f', which fills {filled}'}."
    return "We close the day, which ends the orders that are open."


def _fate(scene: Scene) -> str:
    if scene.step.held:
        return "We do not answer yet."
    event = next((event for _, event in scene.events), None)
    if isinstance(event, e.Rejected | e.CancelRejected):
        return f"We reject it: {event.text}."
    if isinstance(event, e.Replaced) and not event.leaves:
        return "It leaves no shares, so the order ends."
    return "" if event is None else "We accept it."
