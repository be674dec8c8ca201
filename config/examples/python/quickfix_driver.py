"""The example's client over QuickFIX. Run it with `bzxsim hunt -- python quickfix_driver.py [BEGIN_STRING [XML]]`.

XML is the dictionary to validate with. The default is the stock one that was installed with QuickFIX.
"""

# QuickFIX chooses the names of its callbacks.
# ruff: noqa: N802, N815

import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

import quickfix
from driver import Driver
from oms import Message

from bzxsim.hunting import drive
from bzxsim.wire import fix

POLL_S = 0.0005


class QuickFixSession(quickfix.Application):
    """It polls the initiator, whose own thread would take a second to reconnect and another to stop."""

    def __init__(self, version: str, on_message: Callable[[Message], None], dictionary: str) -> None:
        super().__init__()
        self.version, self.on_message, self.dictionary = version, on_message, dictionary
        self.lock = threading.Lock()  # one thread at a time may be inside QuickFIX
        self.stopped = threading.Event()

    def start(self, host: str, port: int, sender: str, target: str) -> None:
        values = {
            "ConnectionType": "initiator",
            "SocketConnectHost": host,
            "SocketConnectPort": port,
            "SocketNodelay": "Y",
            "HeartBtInt": 30,
            "ReconnectInterval": 0,
            "StartTime": "00:00:00",
            "EndTime": "00:00:00",
            "DataDictionary": self.dictionary,
        }
        defaults, settings = quickfix.Dictionary(), quickfix.SessionSettings()
        for name, value in values.items():
            defaults.setString(name, str(value))
        self.id = quickfix.SessionID(self.version, sender, target)
        settings.set(defaults)
        settings.set(self.id, quickfix.Dictionary())
        self.initiator = quickfix.SocketInitiator(self, quickfix.MemoryStoreFactory(), settings)
        self.poller = threading.Thread(target=self.poll, daemon=True)
        self.poller.start()

    def poll(self) -> None:
        while not self.stopped.wait(POLL_S):
            with self.lock:
                self.initiator.poll()

    def stop(self) -> None:
        self.stopped.set()
        self.poller.join()
        quickfix.Session.lookupSession(self.id).disconnect()
        del self.initiator

    def send(self, kind: str, body: Mapping[int, object]) -> None:
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in body.items():
            message.setField(tag, str(value))
        with self.lock:
            quickfix.Session.sendToTarget(message, self.id)

    def fromApp(self, message: quickfix.Message, session: quickfix.SessionID) -> None:
        self.on_message(fix.decode(message.toString().encode()))

    def ignore(self, *_: object) -> None:
        """QuickFIX needs every callback to be defined."""

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = ignore


class QuickFixDriver(Driver):
    def __init__(self, version: str = "FIX.4.4", dictionary: str = "") -> None:
        super().__init__(version)
        self.dictionary = dictionary or str(Path(sys.prefix, "share/quickfix", version.replace(".", "") + ".xml"))

    def make_session(self, version: str, on_message: Callable[[Message], None]) -> QuickFixSession:
        return QuickFixSession(version, on_message, self.dictionary)


if __name__ == "__main__":
    drive(QuickFixDriver(*sys.argv[1:]))
