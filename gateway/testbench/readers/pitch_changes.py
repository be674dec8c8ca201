"""Captured PITCH as changes to a displayed book."""

import contextlib
from collections.abc import Iterable, Iterator

from bzxsim.prices import TooPrecise, to_units
from bzxsim.wire import messages as m
from gateway.errors import UserError
from gateway.settings.listings import SYMBOL
from gateway.settings.model import Schedule
from gateway.settings.trading_days import trading_day
from gateway.testbench.readers.changes import Change, Kind, OpenOrders, Recording
from gateway.testbench.readers.records import Recorded, Tally
from gateway.testbench.readers.sequencer import Sequencer

_NAMED_ERRORS = 20


def read_pitch(found: Iterable[Recorded], symbol: str | None) -> Recording:
    recording = Recording()
    tally = recording.tally
    with contextlib.closing(Sequencer(tally)) as sequencer:
        for protocol, where, content, framing, _ in found:
            if framing is not None and protocol != "top":
                sequencer.add(where, framing, content if isinstance(content, m.Message) else None)
            elif protocol == "note":
                recording.notes.append(str(content))
            elif protocol == "error":
                recording.errors += 1
                if recording.errors <= _NAMED_ERRORS:
                    recording.notes.append(f"{where}: {content!s}")
                else:
                    tally.add("left out, more places that cannot be read, which `bzxsim decode` names")
            else:
                tally.add(f"left out, {'SOUP debug' if protocol == 'pitch' else protocol.upper()} messages", where)
        recording.extend(_changes(_dating(sequencer.messages(), recording), symbol, tally))
    return recording


def _dating(messages: Iterable[m.Message], recording: Recording) -> Iterator[m.Message]:
    """Date the recording by its first Time Reference. Exchanges also test on days when ours does not open."""
    for message in messages:
        if isinstance(message, m.TimeReference) and recording.date is None:
            try:
                recording.date = trading_day(message.trade_date, Schedule()).date
            except UserError as error:
                recording.tally.add("left out, dates of Time References", str(error))
        yield message


def _changes(messages: Iterable[m.Message], symbol: str | None, tally: Tally) -> Iterator[Change]:
    chosen = OpenOrders()
    for message in messages:
        try:
            change = _change(message)
        except TooPrecise:
            tally.add("left out, events whose price has more than four decimals")
            continue
        except ValueError:
            tally.add("left out, events whose price is out of range")
            continue
        if isinstance(message, m.OrderExecuted) and message.price is not None:
            tally.add("left out, the price and remaining size of executions that give their own")
        if change is None:
            if not isinstance(message, m.Time | m.TimeReference):
                tally.add(f"left out, {type(message).__name__} messages, which are not order events")
        elif change.kind in ("add", "print") and not SYMBOL.fullmatch(change.symbol):
            tally.add("left out, events whose symbol cannot be listed", repr(change.symbol))
        elif symbol is None:
            yield change
        elif symbol == change.symbol or (not change.symbol and change.order_id in chosen):
            chosen.apply(change)
            yield change
        else:
            tally.add(f"left out, events of other symbols than {symbol}, or of orders from before the recording")


def _change(message: m.Message) -> Change | None:
    time = message.time_ns // 1000
    match message:
        case m.AddOrder() | m.Trade():
            kind: Kind = "add" if isinstance(message, m.AddOrder) else "print"
            return Change(
                time,
                kind,
                message.order_id,
                message.shares,
                to_units(message.price),
                message.symbol,
                message.side == "B",
            )
        case m.OrderExecuted():
            return Change(time, "execute", message.order_id, message.shares)
        case m.ReduceSize():
            return Change(time, "reduce", message.order_id, message.shares)
        case m.ModifyOrder():
            return Change(time, "modify", message.order_id, message.shares, to_units(message.price))
        case m.DeleteOrder():
            return Change(time, "delete", message.order_id)
    return None
