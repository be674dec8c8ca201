"""A real QuickFIX initiator that trades through a day. It prints every message as a line of JSON.

It runs as a program of its own, since the library does not shut down cleanly inside another.
"""

import json
import os
import queue
import sys
import urllib.request

import quickfix

settings_path, api = sys.argv[1:]
inbox = queue.Queue()


def note(direction, message):
    fields = dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1])
    sys.stdout.write(json.dumps([direction, fields]) + "\n")
    return fields


def post(path, body):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.open(f"http://{api}/api/{path}", json.dumps(body).encode()).close()


callbacks = {
    "onCreate": lambda *_: None,
    "onLogout": lambda *_: None,
    "onLogon": lambda _, session: inbox.put({"session": session.toString()}),
    "toAdmin": lambda _, message, __: note("sent", message) and None,
    "toApp": lambda *_: None,
    "fromAdmin": lambda _, message, __: inbox.put(note("received", message)),
    "fromApp": lambda _, message, __: inbox.put(note("received", message)),
}
application, settings = type("Trader", (quickfix.Application,), callbacks)(), quickfix.SessionSettings(settings_path)
store = quickfix.MemoryStoreFactory()
initiator = quickfix.SocketInitiator(application, store, settings)
initiator.start()


def wait_for(key, value=None):
    while not (key in (fields := inbox.get(timeout=20)) and value in (None, fields[key])):
        pass
    return fields


session = quickfix.SessionID()
session.fromString(wait_for("session")["session"])
plain = session.getTargetCompID().getValue() != "BATS"


def send(kind, fields):
    message = quickfix.Message()
    message.getHeader().setField(35, kind)
    for tag, value in fields.items():
        message.setField(tag, str(value))
    if kind in "DFG":
        message.setField(quickfix.TransactTime())
    quickfix.Session.sendToTarget(message, session)


def request(kind, name, side, price, more=None):
    send(
        kind,
        {11: name, 21: 1, 55: "ZVZZT", 54: side, 38: 300, 40: 2 if price else 1}
        | ({44: price} if price else {})
        | (more or {}),
    )
    return wait_for("11", name)


request("D", "moo", 1, None, {59: 2, 1: "ACCT"})
request("D", "loo", 2, "10.00", {59: 2})
post("clock", {"to": "09:30:00"})
request("D", "reserve", 1, "9.99", {111: 100, 59: "R", 9303: "B", 47: "A", 439: "CLRF"})
request("D", "taker", 2, "9.99", {38: 100})
request("G", "replaced", 1, "9.98", {41: "reserve"})
request("F", "cancelled", 1, None, {41: "replaced"})
request("F", "too-late", 1, None, {41: "replaced"})
request("D", "off-tick", 1, "9.991")
request("D", "unreadable", 1, "9.99", {18: "o"})
request("D", "peg", 1, None, {40: "P", 18: "M"})
request("D", "stop", 1, "11.00", {40: 4, 99: "11.00"})
request("D", "gtd", 1, "9.00", {59: 6, 126: "20160615-19:00:00"})
post("series", {"root": "ZVZZT", "expiry": "2016-07-15", "right": "call", "strike": "10"})
request("D", "option", 1, "1.00", {167: "OPT", 200: "201607", 205: 15, 201: 1, 202: 10, 77: "O"})
post("symbols/TEST/away-quote", {"bid": "99.00", "ask": "101.00"})
request("D", "routed", 1, "101.00", {55: "TEST"})
post("trades/C00000001/correct", {"price": "10.01"})
post("trades/C00000001/break", {})
request("H", "peg", 1, None) if plain else send("H", {11: "peg"})
request("D", "moc", 1, None, {40: 5} if plain else {59: 7})
request("D", "loc", 2, "9.95", {40: "B"} if plain else {59: 7})
post("faults", {"kind": "skip_sequence"})
post("clock", {"to": "16:00:00"})
wait_for("58", "X: Regular Trading Hours are over")
send("1", {112: "done"})
wait_for("112", "done")
sys.stdout.flush()
os._exit(0)
