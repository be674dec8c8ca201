"""Which of a log's sessions and messages make the conversation."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.errors import UserError
from gateway.sessions.fix.message import COMPLAINT_TYPES
from gateway.settings.wording import shown, spelled, suggestion
from gateway.testbench.conversations.lines import ANY_VALUE, Fields, first_values
from gateway.testbench.conversations.log_index import REPORT_TYPES, Direction, Logged, LogIndex
from gateway.testbench.readers.records import Tally

_LISTED = 10


class Turn(NamedTuple):
    """A message of the conversation. `place` is where the log has it."""

    is_request: bool
    fields: Fields
    place: str


def client_direction(log: LogIndex, client: str | None, counterparty: str | None, order: str | None) -> Direction:
    """What the client sent. It is the party that sent the first order, among those that fit."""
    for direction in list(log.directions.values()):
        log.opposite(direction)
    fitting = [each for each in log.directions.values() if each.count or log.opposite(each).count]
    if not fitting:
        raise UserError("the log has no FIX application message, such as an order or a report")
    if client is not None:
        client = _spelled(client, {each.sender for each in fitting}, "the log has no messages of")
        fitting = [each for each in fitting if each.sender == client]
    if counterparty is not None:
        known = {each.target for each in fitting}
        counterparty = _spelled(counterparty, known, f"{client or 'the log'} has no session with")
        fitting = [each for each in fitting if each.target == counterparty]
    if order is not None:
        keys = {message.direction for message in log.find("name = ?1 OR original = ?1", order)}
        fitting = [each for each in fitting if keys & {each.key, log.opposite(each).key}]
        if not fitting:
            raise UserError(f"no message{f' of {shown(client)}' if client else ''} has the ClOrdID {shown(order)}")

    def rank(each: Direction) -> tuple[bool, int, int]:
        signs = each.first_order, each.first_following, log.opposite(each).first_report, each.first_logon
        kind, number = next(((kind, n) for kind, n in enumerate((*signs, each.first_message)) if n), (9, 0))
        return bool(each.first_report and not each.first_order), kind, number

    best = min(fitting, key=rank)
    if rank(best)[0] and log.opposite(best).first_report == 0:
        raise UserError(f"{shown(best.sender)} sends reports and no order, so its client is {shown(best.target)}")
    return best


def _spelled(typed: str, known: set[str], lack: str) -> str:
    if (found := spelled(typed, known)) is None:
        listed = f"the CompIDs are {', '.join(sorted(known)[:_LISTED])}"
        raise UserError(f"{lack} {shown(typed)}; {suggestion(typed, known, listed)}")
    return found


class Selection:
    """One session's messages, or one order's among them."""

    def __init__(self, log: LogIndex, client: Direction, order: str | None) -> None:
        self._log, self._client, self._other = log, client, log.opposite(client)
        self._in_session = f"direction IN ({client.key}, {self._other.key})"
        self._chain = None if order is None else self._chain_of(order)
        self._infers = order is not None or not client.count

    def _chain_of(self, order: str) -> list[Logged]:
        """The messages about an order, under every ClOrdID that it has had. An OrderID finds those that have none."""
        found: dict[int, Logged] = {}
        by_name = f"(name = ?1 OR original = ?1) AND {self._in_session}"
        by_order_id = f"order_id = ? AND {self._in_session} AND original IS NULL AND (name IS NULL OR direction = ?)"
        searches: list[tuple[object, ...]] = [(by_name, order)]
        seen = set(searches)
        for condition, *parameters in searches:
            for message in self._log.find(str(condition), *parameters):
                found[message.number] = message
                links = (by_name, message.name), (by_name, message.original)
                for link in (*links, (by_order_id, message.order_id, self._client.key)):
                    if link[1] is not None and link not in seen:
                        seen.add(link)
                        searches.append(link)
        return [found[number] for number in sorted(found)]

    def messages(self) -> Iterator[Logged]:
        return self._log.find(self._in_session) if self._chain is None else iter(self._chain)

    def count_the_rest(self, tally: Tally) -> None:
        if self._chain is not None and (others := self._client.count + self._other.count - len(self._chain)):
            tally.add("left out, the session's messages about other orders", count=others)
        for each in self._log.directions.values():
            if each.count and each not in (self._client, self._other):
                named = f"{each.sender[:64]} to {each.target[:64]} in {each.begin_string}"
                tally.add("left out, messages of other sessions (choose with --client)", named, each.count)

    def turns(self, tally: Tally) -> Iterator[Turn]:
        log, client = self._log, self._client
        requests = (message for message in self.messages() if message.direction == client.key)
        played = 0  # the number of the latest request that has had its turn
        for message in self.messages():
            is_answer = message.direction != client.key
            asked = log.first("name", message.name, client) if is_answer else message.number
            while asked is not None and played < asked and (request := next(requests, None)):
                played = request.number
                if request.fields[0][1] in COMPLAINT_TYPES:
                    tally.add("left out, the client's complaints, which a mended client need not make", request.place)
                    continue
                if played > message.number:
                    tally.add("moved, requests that the log has after their answers", request.place)
                yield Turn(True, [field for field in request.fields if field[0] not in ("43", "122")], request.place)
            if is_answer:
                yield from self._answer(message, tally) if asked is None else [_as_answer(message)]

    def _answer(self, message: Logged, tally: Tally) -> Iterator[Turn]:
        """An answer whose ClOrdID no request of the log has as its own."""
        log, client = self._log, self._client
        is_report = message.fields[0][1] in REPORT_TYPES and message.name is not None
        mentions = log.first("original", message.name, client), log.first("name", message.original, client)
        if is_report and not any(number is not None and number < message.number for number in mentions):
            if not self._infers and not client.from_the_start:
                tally.add("left out, reports of orders from before the log (--order keeps one)", message.place)
                return
            if not self._infers:
                tally.add("kept, reports of orders that the client did not send", message.place)
            elif log.first("name", message.name, self._other) == message.number:
                tally.add("added, requests that the log lacks, as their first answers show them", message.place)
                yield Turn(True, _implied_request(message), f"inferred from {message.place}")
        yield _as_answer(message)


def _as_answer(message: Logged) -> Turn:
    return Turn(False, message.fields, message.place)


def _implied_request(report: Logged) -> Fields:
    values = first_values(report.fields)
    if values["35"] == "9":
        kind = "G" if values.get("434") == "2" else "F"
    elif report.original in (None, report.name):
        kind = "D"
    else:
        kind = "F" if values.get("150", values.get("39")) in ("4", "6") else "G"
    tags = "11", *["41"] * (kind != "D"), "55", "48", "22", "54"
    size = [(tag, values.get(tag, ANY_VALUE)) for tag in ("38", "44") if kind != "F"]
    return [("35", kind), *((tag, values[tag]) for tag in tags if tag in values), *size]
