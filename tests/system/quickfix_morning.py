"""A real QuickFIX initiator that starts at 1 with no 141, and sends an order. It prints what it received."""

import json
import os
import queue
import sys
from pathlib import Path

import quickfix

Path("morning.cfg").write_text(
    "[DEFAULT]\n[SESSION]\nConnectionType=initiator\nBeginString=FIX.4.2\nSenderCompID=QF\nTargetCompID=BATS\n"
    "StartTime=00:00:00\nEndTime=00:00:00\nHeartBtInt=30\nUseDataDictionary=N\n"
    f"SocketConnectHost=127.0.0.1\nSocketConnectPort={sys.argv[1]}\n"
)
inbox = queue.Queue()


def note(_, message, __):
    inbox.put([message.getHeader().getField(tag) for tag in (35, 34)])


def send_an_order(_, session):
    message = quickfix.Message()
    message.getHeader().setField(35, "D")
    for tag, value in {11: "a", 21: "1", 55: "ZVZZT", 54: "1", 38: "100", 40: "2", 44: "9.00"}.items():
        message.setField(tag, value)
    message.setField(quickfix.TransactTime())
    quickfix.Session.sendToTarget(message, session)


callbacks = dict.fromkeys(("onCreate", "onLogout", "toAdmin", "toApp"), lambda *_: None)
callbacks |= {"onLogon": send_an_order, "fromAdmin": note, "fromApp": note}
application, settings = type("Trader", (quickfix.Application,), callbacks)(), quickfix.SessionSettings("morning.cfg")
store = quickfix.MemoryStoreFactory()
initiator = quickfix.SocketInitiator(application, store, settings)
initiator.start()
sys.stdout.write(json.dumps([inbox.get(timeout=20) for _ in range(2)]))
sys.stdout.flush()
os._exit(0)
