"""The whole gateway in this process, on pretend sockets, so that a seed fixes everything and a crash is instant."""

import asyncio
import contextlib
from collections import Counter

from bzxsim.wire import boe, fix
from feeds.slices import at_once
from gateway.control.routes.sessions import lockouts
from gateway.exchange import Exchange
from gateway.hosting.logs import configure_logs
from gateway.hosting.server import ACCEPTORS
from gateway.journal.opening import new_origin, open_journal
from gateway.sessions.connection import Connection
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.settings.loading import load_settings, with_flags


class Wire:
    """A transport that hands what is written straight to a client."""

    def __init__(self, hear):
        self.write, self.closed, self.paused = hear, False, False

    def pause_reading(self):
        self.paused = True

    def resume_reading(self):
        self.paused = False

    def get_extra_info(self, _):
        return "127.0.0.1", 1

    def is_closing(self):
        return self.closed

    def close(self):
        self.closed = True

    abort = close

    def can_write_eof(self):
        return False

    def get_write_buffer_size(self):
        return 0


class Rig:
    def __init__(self, settings=None, **flags):
        flags = {"date": "2016-06-15", "start": "10:00", "speed": 0, "market": False} | flags
        self.settings = with_flags(
            settings or load_settings(), in_memory=None if "data_dir" in flags else True, **flags
        )
        configure_logs(level="error")

    async def __aenter__(self):
        self._stack = contextlib.ExitStack()
        self.journal = self._stack.enter_context(open_journal(self.settings, new_origin(self.settings), False))
        self.exchange, self._connections = Exchange(self.settings, self.journal, checked_dialects(self.settings)), []
        self.task = asyncio.create_task(self.exchange.engine_task.run())
        await self.exchange.begin()
        return self

    async def __aexit__(self, *_):
        """As a kill: what is on the queue is never done."""
        self.task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self.task
        self._stack.close()

    def plug(self, port, hear):
        connection = Connection(self.exchange.port(port), ACCEPTORS[port])
        self._connections.append(connection)
        connection.wire = Wire(hear)
        connection.connection_made(connection.wire)
        return connection

    def connect(self, name):
        client = FixPeer(name)
        client.log_on(self)
        return client

    def lockouts(self):
        return at_once(lockouts(self.exchange))

    async def apply(self, command):
        def script():
            return (yield command)

        return await self.exchange.queue.run(script())

    async def settle(self):
        """Until all that the clients have sent is read and answered."""
        await self.exchange.queue.caught_up()
        while self.exchange.queue.unfinished or any(c.wire.paused and not c.wire.closed for c in self._connections):
            await self.exchange.queue.caught_up()


class FixPeer:
    """Keeps every message by its number, asks for what is missing, and resends its own on request."""

    def __init__(self, name, version="FIX.4.2"):
        self.name, self.owner, self.version = name, f"fix:{name}", version
        self.sent, self.received, self.by_number, self.connection = [], [], {}, None
        self._asked_from, self.places = None, {}  # where a report belongs, if not at its number
        self.resent = Counter()  # by SenderLocationID

    def log_on(self, rig, port="fix"):
        self._framer = fix.Framer()
        self.connection = rig.plug(port, self._hear)
        self.send("A", {98: 0, 108: 30})

    def send(self, kind, fields):
        self.sent.append((kind, fields))
        self._write(len(self.sent), kind, {}, fields)

    def _write(self, number, kind, header, fields):
        header = header | {142: fields[142]} if 142 in fields else header
        pairs = {35: kind, 34: number, 49: self.name, 56: "BATS", 52: fix.now(), **header, **fields}
        self.connection.data_received(
            fix.frame(self.version, "".join(f"{tag}={value}\x01" for tag, value in pairs.items()))
        )

    def _hear(self, data):
        for message in map(fix.decode, self._framer.feed(data)):
            self.received.append(message)
            number = int(message[34])
            if message[35] == "4":
                for skipped in range(number, int(message[36])):
                    assert self.by_number.setdefault(skipped, message)[35] != "8", "a report was gap-filled"
                continue
            assert message.get(43) == "Y" or number > max(self.by_number, default=0), "a number went backward"
            assert self.by_number.setdefault(number, message).get(17) == message.get(17), "a number was reused"
            self._asked_from = int(message[7]) if message[35] == "2" else self._asked_from

    def recover(self):
        if self._asked_from is not None:
            first, self._asked_from = self._asked_from, None
            for number, (kind, fields) in enumerate(self.sent[first - 1 :], first):
                self.resent[fields.get(142)] += 1
                again = (kind, fields) if kind not in "01245A" else ("4", {123: "Y", 36: number + 1})
                self._write(number, again[0], {43: "Y", 122: "20160101-00:00:00"}, again[1])
        if missing := set(range(1, max(self.by_number, default=0))) - self.by_number.keys():
            self.send("2", {7: min(missing), 16: 0})

    def request(self, kind, fields):
        self.send(kind, fields | {60: fix.now()})

    def reports(self):
        """Each as its ClOrdID, the one that it replaces, its LeavesQty, and a fill's id and shares."""
        assert sorted(self.by_number) == list(range(1, len(self.by_number) + 1))

        def is_fill(m):
            return (
                m.get(32, "0") != "0" and m[150] not in "DGH" and m.get(20, "0") == "0"
            )  # a correction has shares too

        messages = (
            message
            for _, message in sorted(self.by_number.items(), key=lambda each: self.places.get(each[0], each[0]))
            if message[35] == "8" and 97 not in message and message[150] not in "8A6EI" and message.get(20) != "3"
        )
        return [(m[11], m.get(41), int(m[151]), m[17] if is_fill(m) else None, int(m.get(32, 0))) for m in messages]


class BoePeer:
    def __init__(self, name):
        self.name, self.owner, self.messages, self.connection = name, f"boe:{name}:1", [], None

    def log_on(self, rig, *fields):
        self._framer = boe.Framer()
        self.connection = rig.plug("boe", self._hear)
        wanted = {code: boe.bitfields_for(code, ["LeavesQty", "OrigClOrdID", *fields]) for code in range(0x25, 0x2D)}
        self.connection.data_received(
            boe.LoginRequest("1", self.name, "", boe.Groups(False, {1: len(self.messages)}, wanted).encode()).encode()
        )

    def _hear(self, data):
        for message in self._framer.feed(data):
            _, _, code, _, number = boe.HEADER.unpack_from(message)
            assert code != boe.Type.LOGIN_RESPONSE or message[10:11] == b"A", message
            if number:
                assert number == len(self.messages) + 1
                self.messages.append(boe.layout_of(message).decode(message))

    def recover(self):
        pass

    def request(self, kind, fields):
        code = {"D": 0x38, "F": 0x39, "G": 0x3A}[kind]
        named = {
            name: field.from_fix(str(fields[int(field.tag)]))
            for name, field in boe.FIELDS.items()
            if field.tag and int(field.tag) in fields
        }
        optional = [name for name in named if name in boe.bits_of(code)]
        self.connection.data_received(boe.layout(code, boe.bitfields_for(code, optional)).encode(0, 0, named))

    def reports(self):
        return [
            (m["ClOrdID"], m["OrigClOrdID"], m["LeavesQty"], m.get("ExecID"), m["LastShares"] if "ExecID" in m else 0)
            for m in self.messages
            if "ExecRefID" not in m
        ]


class PurgePeer:
    """On the BOE purge port. It keeps each answer: a count, or a reason letter."""

    def __init__(self, rig, name):
        self.answers, self._framer = [], boe.Framer()
        self.connection = rig.plug("boe_purge", self._hear)
        self.connection.data_received(boe.LoginRequest("1", name, "").encode())

    def _hear(self, data):
        for message in self._framer.feed(data):
            if message[4] == boe.Type.MASS_CANCEL_ACKNOWLEDGMENT:
                self.answers.append(boe.MassCancelAcknowledgment.decode(message).cancelled_order_count)
            elif message[4] == boe.Type.PURGE_REJECTED:
                self.answers.append(boe.layout_of(message).decode(message)["Reason"])

    def purge(self, instruction, *risk_groups, **fields):
        fields = {"MassCancelInst": instruction, "MassCancelID": "id"} | fields
        self.connection.data_received(boe.PurgeOrders(fields, risk_groups).encode())
