"""The client's connection, as its traffic shows it: what it has been told, and what it has objected to."""

from dataclasses import dataclass

from bzxsim import api
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session
from gateway.testbench.hunting.failure import Failure, Unplayable

_REQUESTS = (
    "NewOrderSingle",
    "OrderCancelRequest",
    "OrderCancelReplaceRequest",
    "NewOrder",
    "CancelOrder",
    "ModifyOrder",
)
_OBJECTIONS = {
    "Logout": "a Logout",
    "LogoutRequest": "a Logout Request",
    "Reject": "a Reject",
    "BusinessMessageReject": "a Business Message Reject",
}
_OUR_OBJECTIONS = {"Logout": "we had to log the client out", "Reject": "we had to reject one of the client's messages"}
_UPKEEP = ("Heartbeat", "TestRequest")
_NEVER_REPLAYED = ("OrderRejected", "CancelRejected", "UserModifyRejected")


@dataclass
class Message:
    way: str
    name: str
    fields: list[api.Field]
    lost: bool = False

    def get(self, name: str) -> str:
        return next((field.value for field in self.fields if field.name == name), "")

    @property
    def text(self) -> str:
        """Its Text, as the end of a sentence."""
        text = self.get("Text") or self.get("text")
        return f": {text[:200]}" if text else ""


class Line:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.messages: list[Message] = []  # but for Heartbeats and Test Requests
        self.requests = 0  # the orders, cancels and replaces that have come
        self.is_cut = False  # what we send now will never arrive
        self._seen = self._tests = 0
        self._token = ""  # of the Test Request that is still our last word
        self._answered = False

    def read(self) -> None:
        """Take in the new traffic. Raises `Failure` if either side has objected to the other."""
        failure = None
        for number, _, way, data in self.session.traffic:
            if number <= self._seen:
                continue
            self._seen = number
            if way == "note":
                self._take_note(data.decode())
                continue
            name, fields = self.session.describe(data)
            message = Message("in" if way == "in" else "out", name, [api.Field(*field) for field in fields])
            message.lost = self.is_cut and way != "in"
            self._take(message)
            failure = failure or _objection(message)
        if failure is not None:
            raise failure

    def _take_note(self, note: str) -> None:
        if note.endswith("skip_sequence"):
            self.messages[-1].lost = True
        elif note.startswith("a message was not sent"):
            raise Unplayable(note)

    def _take(self, message: Message) -> None:
        if message.name in _UPKEEP:
            if (message.way, message.name) == ("in", "Heartbeat") and self._token:
                self._answered |= message.get("TestReqID") == self._token
            return
        self.messages.append(message)
        if message.lost and message.name in _NEVER_REPLAYED:
            raise Unplayable("a BOE reject was lost with the connection, and no client can recover one")
        if message.way == "out" or message.name in ("ResendRequest", "Logon"):
            self._token, self._answered = "", False
        elif message.name in _REQUESTS and message.get("PossDupFlag") != "Y":
            self.requests += 1

    @property
    def needs_a_test_request(self) -> bool:
        return isinstance(self.session, FixSession) and self.session.connection is not None and not self._token

    def send_test_request(self) -> None:
        """Only the engine task may call this."""
        self.read()
        if self.needs_a_test_request and isinstance(self.session, FixSession):
            self._tests += 1
            self._token = f"HUNT{self._tests}"
            self.session.send("1", f"112={self._token}\x01")

    @property
    def has_been_told_everything(self) -> bool:
        """Over FIX, it has answered a Test Request that was our last message. BOE has no such proof."""
        return self.session.connection is not None and (self._answered or not isinstance(self.session, FixSession))


def _objection(message: Message) -> Failure | None:
    if message.way == "in" and message.name in _OBJECTIONS:
        summary = f"the client answered a lawful move with {_OBJECTIONS[message.name]}{message.text}"
        return Failure("objection", summary, certain=True)
    if message.way == "out" and message.name in _OUR_OBJECTIONS:
        return Failure("protocol", _OUR_OBJECTIONS[message.name] + message.text)
    return None
