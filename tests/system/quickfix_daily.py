"""A real QuickFIX initiator that logs on and out by its own daily schedule. It answers each line of input with JSON."""

import json
import os
import queue
import sys

import quickfix

inbox, session_messages = queue.SimpleQueue(), []


def fields_of(message):
    return dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1])


def note(direction, message):
    fields = fields_of(message)
    if fields["35"] not in "01":
        session_messages.append([direction, fields["35"], int(fields["34"])])
    if direction == "received":
        inbox.put(fields)


callbacks = {
    "onCreate": lambda *_: None,
    "onLogon": lambda *_: inbox.put({"is": "on"}),
    "onLogout": lambda *_: inbox.put({"is": "off"}),
    "toAdmin": lambda _, message, __: note("sent", message),
    "toApp": lambda *_: None,
    "fromAdmin": lambda _, message, __: note("received", message),
    "fromApp": lambda _, message, __: inbox.put(fields_of(message)),
}
application, settings = type("Trader", (quickfix.Application,), callbacks)(), quickfix.SessionSettings(sys.argv[1])
store = quickfix.FileStoreFactory(settings)
initiator = quickfix.SocketInitiator(application, store, settings)
initiator.start()
session = quickfix.SessionID("FIX.4.4", "DAILY", "EXCHANGE")


def until(key, value):
    return list(iter(lambda: (fields := inbox.get()).get(key) != value and fields, False))


def send(kind, fields):
    message = quickfix.Message()
    message.getHeader().setField(35, kind)
    for tag, value in fields.items():
        message.setField(tag, str(value))
    if kind == "D":
        message.setField(quickfix.TransactTime())
    quickfix.Session.sendToTarget(message, session)


for line in sys.stdin:
    word, *names = line.split()
    if word in ("on", "off"):
        until("is", word)
        answer, session_messages[:] = session_messages[:], []
    else:  # an order for each name: a resting buy, a market buy and a market sell in turn
        for number, name in enumerate(names):
            kind = ({54: 1, 40: 2, 44: "1.00"}, {54: 1, 40: 1}, {54: 2, 40: 1})[number % 3]
            send("D", {11: name, 21: 1, 55: "ZVZZT", 38: 100} | kind)
        send("1", {112: "done"})
        answer = [fields["150"] for fields in until("112", "done") if "150" in fields]
    print(json.dumps(answer), flush=True)
os._exit(0)
