"""A small FIX initiator. It numbers its messages, asks for those that it misses, and logs on again when it is cut."""

import contextlib
import socket
import threading
from collections.abc import Callable, Mapping

from bzxsim.wire import fix

Message = dict[int, str]

HEARTBEAT_S = 30
RETRY_S = 0.05
SESSION_TYPES = "012345A"


class FixSession:
    """`on_message` gets each application message once, in order, on the session's own thread."""

    def __init__(self, version: str, on_message: Callable[[Message], None]) -> None:
        self.version, self.on_message = version, on_message
        self.next_in = 1
        self.sent: list[dict[int, str]] = []
        self.early: dict[int, Message] = {}  # the messages that wait behind a gap
        self.lock = threading.RLock()
        self.logged_on, self.stopped = threading.Event(), threading.Event()

    def start(self, host: str, port: int, sender: str, target: str) -> None:
        self.address, self.names = (host, port), {49: sender, 56: target}
        self.connect()
        threading.Thread(target=self.run, daemon=True).start()
        if not self.logged_on.wait(5):
            raise ConnectionError("the Logon was not answered")

    def stop(self) -> None:
        self.stopped.set()
        with contextlib.suppress(OSError):
            self.send("5", {})
            self.socket.shutdown(socket.SHUT_RDWR)

    def connect(self) -> None:
        with self.lock:
            self.socket = socket.create_connection(self.address, HEARTBEAT_S)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self.early.clear()
            self.send("A", {98: 0, 108: HEARTBEAT_S} | ({1137: 9} if self.version == "FIXT.1.1" else {}))

    def run(self) -> None:
        while not self.stopped.is_set():
            with contextlib.suppress(OSError), self.socket:
                self.read()
            self.reconnect()

    def reconnect(self) -> None:
        while not self.stopped.is_set():
            try:
                return self.connect()
            except OSError:
                self.stopped.wait(RETRY_S)
        return None

    def read(self) -> None:
        framer = fix.Framer()
        while True:
            try:
                data = self.socket.recv(65_536)
            except TimeoutError:
                self.send("0", {})
                continue
            if not data:
                return
            for message in framer.feed(data):
                if isinstance(message, bytes):
                    self.receive(fix.decode(message))

    # Outgoing messages

    def send(self, kind: str, body: Mapping[int, object]) -> None:
        with self.lock:
            header = {35: kind, **self.names, 34: len(self.sent) + 1, 52: self.now()}
            self.sent.append({tag: str(value) for tag, value in {**header, **body}.items()})
            self.write(self.sent[-1])

    def now(self) -> str:
        """Milliseconds came with FIX 4.2."""
        return fix.now()[:17] if self.version in ("FIX.4.0", "FIX.4.1") else fix.now()

    def write(self, message: Message) -> None:
        with contextlib.suppress(OSError):  # it is kept, and is resent when the exchange asks for it
            self.socket.sendall(fix.encode(self.version, message.items()))

    def resend(self, first: int) -> None:
        with self.lock:
            for number, message in enumerate(self.sent[first - 1 :], first):
                again = {35: message[35], **self.names, 34: str(number), 43: "Y", 52: self.now(), 122: message[52]}
                if message[35] in SESSION_TYPES:
                    self.write(again | {35: "4", 123: "Y", 36: str(number + 1)})
                else:
                    self.write(again | {tag: value for tag, value in message.items() if tag not in again})

    # Incoming messages

    def receive(self, message: Message) -> None:
        number = int(message[34])
        if message[35] == "2":  # it is answered even behind a gap, or each side could wait for the other
            self.resend(int(message[7]))
        if number > self.next_in:
            self.on_gap(number, message)
        elif number < self.next_in:
            self.on_old_number(message)
        else:
            self.process(message)
            while self.next_in in self.early:
                self.process(self.early[self.next_in])
            self.early = {number: message for number, message in self.early.items() if number > self.next_in}

    def on_gap(self, number: int, message: Message) -> None:
        if not self.early:
            self.send("2", {7: self.next_in, 16: 999_999 if self.version in ("FIX.4.0", "FIX.4.1") else 0})
        self.early[number] = message

    def on_old_number(self, message: Message) -> None:
        if message.get(43) != "Y":
            self.send("5", {58: f"MsgSeqNum too low, expecting {self.next_in} but received {message[34]}"})
        elif message[35] == "4":
            self.next_in = max(self.next_in, int(message[36]))

    def process(self, message: Message) -> None:
        kind = message[35]
        self.next_in = int(message[36]) if kind == "4" else self.next_in + 1
        if kind == "A":
            self.logged_on.set()
        elif kind == "1":
            self.send("0", {112: message[112]})
        elif kind not in SESSION_TYPES:
            self.on_message(message)
