"""Commands that play the other side."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from bzxsim import api
from bzxsim.transcript import printable, traffic_line
from gateway.cli import names
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.errors import UserError
from gateway.settings.wording import spelled, suggestion
from gateway.testbench.json_output import print_json
from gateway.testbench.session_names import names_of

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

_ORDER_ID_LENGTH = 12


def _one_name(what: str, name: str | None, client_order_id: str | None) -> str:
    given = [each for each in (name, client_order_id) if each is not None]
    if len(given) != 1:
        raise UserError(f"name one {what}")
    return given[0]


Conditions = Annotated[list[str] | None, Parameter(negative="")]


def _conditions(typed: list[str] | None) -> dict[int, str] | None:
    when: dict[int, str] = {}
    for text in typed or ():
        if (match := re.fullmatch(r"(\d{1,9})(?:=(.+)|([<>].+))", text, re.ASCII)) is None:
            raise UserError("--when takes a tag and a value, as in --when 1=ACC7 or --when '38>1000'")
        if int(match[1]) in when:
            raise UserError(f"--when can have only one condition on tag {match[1]}")
        when[int(match[1])] = match[2] or match[3]
    return when or None


TypedTags = Annotated[list[str] | None, Parameter(negative="")]


def _tags(typed: Iterable[str] | None) -> list[tuple[int | str, object]]:
    """Fields as they were typed. `41=` sends an empty value, and `41=null` removes the tag."""
    pairs = [text.partition("=") for text in typed or ()]
    if wrong := next((tag + equals + value for tag, equals, value in pairs if not (tag and equals)), None):
        raise UserError(f"write a field as its tag or name, = and its value, as in 39=2; not {wrong[:40]!r}")
    return [(tag, None if value == "null" else value) for tag, _, value in pairs]


def _given(options: Mapping[str, object], adding: bool = True) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    if given and not adding:
        raise UserError(f"--{min(given)} is for a new rule; list and clear take no options")
    return given


async def _aimed(exchange: "AsyncExchange", rule: dict[str, Any]) -> dict[str, Any]:
    """The rule, with its session and its symbol as the exchange spells them."""
    if "session" in rule:
        rule = rule | {"session": await names.future_session(exchange, rule["session"])}
    if "symbol" in rule:
        rule = rule | {"symbol": await names.future_symbol(exchange, rule["symbol"])}
    return rule


def fill(
    order_id: str | None = None,
    shares: int | None = None,
    price: str | None = None,
    *,
    client_order_id: str | None = None,
    session: str | None = None,
    tag: TypedTags = None,
    remote: Remote = LOCAL,
) -> None:
    """Fill an open order as an outside party, whatever its priority.

    Args:
        order_id: The OrderID or the ClOrdID of the order. bzxsim orders lists them.
        shares: How many shares to fill. The default is all that are open.
        price: The price of the fill. The default is the order's limit, or else the away quote, or else the last sale.
        client_order_id: Name the order by a ClOrdID that could be taken for an OrderID, such as 7.
        session: The session whose ClOrdID it is, if several use the same one.
        tag: Overrule a field of the owner's report, as in --tag 30=XNAS or --tag 851=null. It may be repeated.
    """
    tags = _tags(tag) or None
    name = _one_name("order, by its OrderID or its ClOrdID; bzxsim orders lists them", order_id, client_order_id)

    async def work(exchange: "AsyncExchange") -> api.Order:
        order = await _order_to_fill(exchange, name, order_id is None, session)
        return await exchange.fill(order, shares, price, tags=tags)

    order = remote.run(work)
    filled = f"{order.filled} filled at {order.average_price}"
    print(printable(f"{order.symbol} order {order.order_id}: {filled}, {order.shares} left"))


async def _order_to_fill(exchange: "AsyncExchange", name: str, by_client: bool, session: str | None) -> api.Order:
    """Find the order. A name such as 7 may be a ClOrdID or an OrderID without its zeros; `by_client` settles that."""
    if by_client:
        owner = await names.session(exchange, session, names.OWN_SESSIONS)
        if len(found := [order for order in await exchange.orders(owner, name) if order.shares]) == 1:
            return found[0]
    return await names.order(exchange, name, session)


def autofill(
    action: Literal["add", "list", "clear"] | None = None,
    *,
    session: str | None = None,
    symbol: str | None = None,
    percent: int | None = None,
    slices: int | None = None,
    seconds: float | None = None,
    keep: Switch = False,
    when: Conditions = None,
    remote: Remote = LOCAL,
) -> None:
    """Fill clients' orders automatically, with no book needed.

    This adds a rule, lists the rules in force, or clears them. The newest rule that fits an order applies.

    Args:
        action: What to do. The default is add if you give any option, and otherwise list.
        session: Fill only this session's orders.
        symbol: Fill only the orders in this symbol.
        percent: Fill this much of what the book leaves of an order. The default is 100.
        slices: Split that into this many fills. The default is 1.
        seconds: Wait this much market time before each fill. The default is 0.
        keep: Keep the rule through a restart of the exchange.
        when: Fill only the orders with this FIX tag, as in --when 1=ACC7 or --when '38>1000'. It may be repeated.
    """
    options = {"session": session, "symbol": symbol, "percent": percent, "slices": slices, "seconds": seconds}
    rule = _given(options | {"keep": keep, "when": _conditions(when)}, action in (None, "add"))

    async def work(exchange: "AsyncExchange") -> list[api.AutofillRule]:
        if action == "clear":
            await exchange.clear_autofill()
        if rule or action == "add":
            return await exchange.autofill(**await _aimed(exchange, rule))
        return await exchange.autofill_rules()

    for each in remote.run(work):
        print_json(each)


def hold(
    *kinds: api.RequestKind | Literal["all", "list", "clear"],
    session: str | None = None,
    symbol: str | None = None,
    count: int | None = None,
    pending: Switch = False,
    seconds: float | None = None,
    reject: Switch = False,
    reason: str | None = None,
    text: str | None = None,
    keep: Switch = False,
    when: Conditions = None,
    swallow: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """Hold clients' orders, cancels or replaces before the exchange acts on them.

    This adds a rule, lists the rules in force, or clears them and releases all that is held.

    Args:
        kinds: The kinds of request to hold, or else list or clear. The default is all if you give any option, and
            otherwise list.
        session: Hold only this session's requests.
        symbol: Hold only the requests in this symbol.
        count: End the rule after it has held this many requests.
        pending: Send the pending report as each request arrives.
        seconds: Release each request after this much market time. By default it waits for bzxsim held.
        reject: Reject each request instead of releasing it. Without --seconds, that happens at once.
        reason: The reason letter of the rejection. Capital and small letters are different reasons.
        text: The text of the rejection.
        keep: Keep the rule through a restart of the exchange, with what is left of its count.
        when: Hold only the requests with this FIX tag, as in --when 1=ACC7 or --when '38>1000'. It may be repeated.
        swallow: Take every FIX request unread, and leave all answers to bzxsim send. It goes only with --session and
            --keep.
    """
    adding = {"list", "clear"}.isdisjoint(kinds)
    if not adding and len(kinds) > 1:
        raise UserError("list and clear stand alone")
    options: dict[str, object] = {
        "session": session,
        "symbol": symbol,
        "count": count,
        "pending": pending,
        "keep": keep,
        "when": _conditions(when),
        "swallow": swallow,
    }
    rule = _given(options | {"seconds": seconds, "reject": reject, "reason": reason, "text": text}, adding)
    chosen = [kind for kind in api.HoldRule().kinds if kind in kinds or "all" in kinds]

    async def work(exchange: "AsyncExchange") -> list[api.HoldRule]:
        if "clear" in kinds:
            await exchange.clear_holds()
        return await (exchange.hold(*chosen, **await _aimed(exchange, rule)) if chosen or rule else exchange.holds())

    for each in remote.run(work):
        print_json(each)


def held(
    action: Literal["list", "pend", "release", "reject"] = "list",
    id: str | None = None,
    *,
    client_order_id: str | None = None,
    session: str | None = None,
    reason: str | None = None,
    text: str | None = None,
    tag: TypedTags = None,
    limit: int | None = None,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """List the held requests, or pend, release or reject one.

    Args:
        action: What to do. pend sends the request's pending report, and goes on holding it.
        id: The request's id in the list, its own ClOrdID, or the ClOrdID or OrderID of the order that it is about.
        client_order_id: Name the request by a ClOrdID that could be taken for an id, such as 7.
        session: The session whose ClOrdID it is, if several use the same one.
        reason: The reason letter, for reject. Capital and small letters are different reasons.
        text: The text of the rejection, for reject.
        tag: Overrule a field of the rejection, as in --tag 103=99, for reject. It may be repeated.
        limit: List at most this many of the requests that are held.
        json: Print what is still held as JSON.
    """
    name = ""
    if action != "list":
        name = _one_name("held request, by its id or its ClOrdID; bzxsim held lists them", id, client_order_id)
    elif (id, client_order_id, session) != (None, None, None):
        raise UserError("list shows every held request; name one to pend, release or reject")
    if action != "reject" and (reason, text, tag) != (None, None, None):
        raise UserError("--reason and --text are for reject, and so is --tag")

    async def work(exchange: "AsyncExchange") -> list[api.Held]:
        if action == "list":
            return await exchange.held(limit=limit)
        request = await _held_request(exchange, name, id is None, session)
        if action == "reject":
            return await exchange.reject(request, reason, text, tags=_tags(tag) or None, limit=limit)
        return await (exchange.pend if action == "pend" else exchange.release)(request, limit=limit)

    listed = remote.run(work)
    if json:
        print_json(listed)
    elif listed:
        rows = (
            (h.id, h.kind, h.session, h.symbol, h.client_order_id, h.order, "yes" if h.pending else "no")
            for h in listed
        )
        console.print(table(None, ">id|kind|session|symbol|ClOrdID|order|pending", rows))
    elif limit != 0:
        print("nothing is held")


async def _held_request(exchange: "AsyncExchange", typed: str, by_client: bool, session: str | None) -> api.Held:
    listed = await exchange.held()
    if (owner := await names.session(exchange, session)) is not None:
        known = (await exchange.sessions()).sessions
        owners = {name for each in known if owner in names_of(each) for name in names_of(each)}
        listed = [each for each in listed if each.session in owners]
    found = [each for each in listed if each.id == typed.lstrip("0") and not by_client]
    if not found and (name := spelled(typed, [n for each in listed for n in (each.client_order_id, each.order)])):
        found = [each for each in listed if each.client_order_id == name] or [h for h in listed if h.order == name]
    if not found and len(typed) == _ORDER_ID_LENGTH:
        about = {order.client_order_id for order in (await exchange.blotter(search=typed, state="all")).orders}
        found = [each for each in listed if each.order in about]
    if not found:
        advice = suggestion(typed, [each.client_order_id for each in listed], "bzxsim held lists them")
        raise UserError(f"no held request has the id or ClOrdID {typed[:64]!r}; {advice}")
    if len(found) > 1:
        raise UserError(f"the held requests {', '.join(each.id for each in found)} all fit that; give one id")
    return found[0]


def send(
    session: str,
    *fields: str,
    type: str | None = None,
    order: str | None = None,
    raw: str | None = None,
    hex: str | None = None,
    preview: Switch = False,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """Send a client any message, true or not. It changes no order or book.

    Args:
        session: The name or id of the client's session.
        fields: The message's fields in order, by tag or by name, as in 39=2 or OrdStatus=2. With --order they overrule
            the report's, and 41=null removes one.
        type: The MsgType, or the message's name. The default is an Execution Report, or BOE's OrderExecution.
        order: Start from the status report of the order with this OrderID or ClOrdID, under a new ExecID.
        raw: Send exactly this text, with | for SOH. It takes no sequence number, and is not stored.
        hex: The same for bytes that are written in hexadecimal.
        preview: Print the message, and send nothing.
        json: Print the message as a line of JSON.
    """
    try:
        exact = raw if hex is None else bytes.fromhex(hex)
    except ValueError:
        raise UserError("--hex takes pairs of hexadecimal digits, such as 'BA BA 08 00'") from None
    if None not in (raw, hex):
        raise UserError("give --raw or --hex, not both")
    if not (fields or type or order or exact is not None):
        raise UserError("say what to send: fields such as 39=2, --type, --order or --raw")
    tags = _tags(fields) or None

    async def work(exchange: "AsyncExchange") -> list[api.Traffic]:
        name = await names.session(exchange, session) or session
        return await exchange.send(name, tags, type=type, order=order, raw=exact, preview=preview)

    for entry in remote.run(work):
        print_json(entry) if json else print(traffic_line(entry))


def _execution(typed: str) -> str:
    trade = typed.partition(".")[0]  # a correction's ExecID adds its number
    if not (trade.isascii() and trade.isalnum()):
        raise UserError(
            f"{typed[:40]!r} is not an ExecID, which is letters and digits; bzxsim export trades lists them"
        )
    return typed.upper()


def _print_trade(trade: api.Trade) -> None:
    print(f"{trade.execution_id}: {trade.shares} {trade.symbol} at {trade.price}, {trade.status}")


def break_trade(execution_id: str, *, remote: Remote = LOCAL) -> None:
    """Break a trade, and tell both sides.

    Args:
        execution_id: The ExecID of either side's fill.
    """
    _print_trade(remote.run(lambda exchange: exchange.break_trade(_execution(execution_id))))


def correct(execution_id: str, price: str, *, shares: int | None = None, remote: Remote = LOCAL) -> None:
    """Correct a trade's price, and perhaps its size.

    Args:
        execution_id: The ExecID of either side's fill.
        price: The corrected price.
        shares: The corrected size. It is only for an outside party's fill of an order in standard states.
    """
    _print_trade(remote.run(lambda exchange: exchange.correct_trade(_execution(execution_id), price, shares)))


def lockouts(
    action: Literal["list", "lift"] = "list",
    firm: str | None = None,
    *,
    mpid: str | None = None,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """List the lockouts that purges have imposed, or lift them.

    A firm can ask in a purge to be locked out, and its new orders are then rejected.

    Args:
        action: What to do. With no firm and no MPID, lift ends every lockout.
        firm: List or lift only the lockouts of this firm.
        mpid: List or lift only the lockouts of this MPID.
        json: Print the lockouts that stand as JSON.
    """

    async def work(exchange: "AsyncExchange") -> list[api.Lockout]:
        standing = await exchange.lockouts()
        of_firm = _locked_out("firm", firm, [each.firm for each in standing], action == "lift")
        of_mpid = _locked_out("MPID", mpid, [each.mpid for each in standing], action == "lift")
        if action == "list":
            return [each for each in standing if of_firm in (None, each.firm) and of_mpid in (None, each.mpid)]
        await exchange.lift_lockouts(of_firm, of_mpid)
        return await exchange.lockouts()

    listed = remote.run(work)
    if json:
        print_json(listed)
    elif listed:
        rows = ((each.firm, each.mpid, each.symbol, each.risk_group, each.unit) for each in listed)
        console.print(table(None, "firm|MPID|symbol|>risk group|>unit", rows))
    else:
        print("no lockout fits" if action == "list" and (firm or mpid) else "nobody is locked out")


def _locked_out(what: str, typed: str | None, known: list[str], needed: bool) -> str | None:
    if typed is None:
        return None
    if (found := spelled(typed, known)) is None and needed:
        advice = suggestion(typed, known, "bzxsim lockouts lists them")
        raise UserError(f"the {what} {typed[:64]!r} has no lockout; {advice}")
    return found or typed
