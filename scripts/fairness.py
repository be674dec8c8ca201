"""What one client can send, kind by kind, and how long each keeps another session waiting for a Heartbeat.

A case is a generator. It prepares, yields, sends what is measured, yields again, and then tidies up.
"""

import contextlib
import json
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bzxsim.wire import messages as m
from bzxsim.wire import pitch, soup, top
from scripts.load import Order, Sender
from scripts.stage import DEEP, NAMES, ORDERS, Client, Stage, order, staged

Case = Callable[[Stage], Iterator[None]]
Message = tuple[str, str]

HELD = 10_000


def sent(*messages: Message, times: int = 1, until: bytes = b"", by_maker: bool = False) -> Case:
    """FIX messages in one write, in which # is a count."""

    def case(stage: Stage) -> Iterator[None]:
        client = stage.maker if by_maker else stage.client()
        yield
        client.ask([(kind, body.replace("#", str(n))) for n in range(times) for kind, body in messages], until)
        yield
        if not by_maker:
            client.socket.close()

    return case


def called(*requests: str, times: int = 1) -> Case:
    """Requests of the API, each as its method, its path and any body. The `times` go at once."""

    def call(stage: Stage, request: str) -> None:
        method, path, *body = request.split(" ", 2)
        stage.call(method, path, json.loads("".join(body) or "{}") if method == "POST" else None)

    def case(stage: Stage) -> Iterator[None]:
        yield
        with ThreadPoolExecutor(times) as threads:
            for request in requests:
                list(threads.map(call, [stage] * times, [request] * times))
        yield

    return case


def market_data(kinds: str, symbols: list[str], mode: int = 0, depth: int = 0) -> Message:
    entries, named = "".join(f"269={kind}|" for kind in kinds), "".join(f"55={symbol}|" for symbol in symbols)
    return "V", f"262=m#|263={mode}|264={depth}|265=0|267={len(kinds)}|{entries}146={len(symbols)}|{named}"


def filled_gap(stage: Stage) -> Iterator[None]:
    client = stage.client()
    missing = client.encode([("0", "")])
    client.socket.sendall(client.encode(order(f"G{n}", NAMES[30], "1", more="59=3|") for n in range(9999)))
    yield
    client.exchange(missing + client.encode([("1", "112=END|")]), b"112=END")
    yield


def unread_subscriptions(stage: Stage) -> Iterator[None]:
    client = stage.client()
    kind, body = market_data("01", [DEEP], mode=1)
    yield
    client.socket.sendall(client.encode((kind, body.replace("#", str(n))) for n in range(300)))
    for number in range(50):
        stage.maker.ask([order(f"U{number}", DEEP, "1", 9000)])
    client.socket.close()
    yield


def boe_orders(stage: Stage) -> Iterator[None]:
    sender = Sender(stage.server, "boe")
    yield
    sender.send([Order(False, 100, 20_000, "3", DEEP)] * 20_000)
    yield


def purge(stage: Stage) -> Iterator[None]:
    client = stage.client("MAKER", "fix_purge")
    yield
    client.ask([("F", "7700=AB|7695=p|60=now|")], b"\x01150=M\x01")
    yield


def _for_a_leaver(stage: Stage) -> Client:
    stage.maker.ask([("q", "11=clear|530=7|60=now|")])
    stage.fill(leaver := stage.client("LEAVER"))
    return leaver


def disconnect(stage: Stage) -> Iterator[None]:
    leaver = _for_a_leaver(stage)
    yield
    leaver.socket.close()
    while stage.call("GET", "api/blotter?limit=0")["open"] > ORDERS // 100:
        pass
    yield


def halt_with_cancels(stage: Stage) -> Iterator[None]:
    leaver = _for_a_leaver(stage)
    yield
    stage.call("POST", f"api/symbols/{DEEP}/halt", {})
    yield
    leaver.socket.close()
    stage.call("POST", f"api/symbols/{DEEP}/resume", {})
    stage.call("POST", f"api/symbols/{DEEP}/auction/run", {})


def forget_a_session(stage: Stage) -> Iterator[None]:
    yield
    stage.call("DELETE", "api/sessions/MAKER%2F1")
    yield
    stage.maker = Client(stage.server.port("fix_plain"), "MAKER", "1")


def better_bid(pegs: int, highest_cents: int, limits: int = 1) -> Case:
    def case(stage: Stage) -> Iterator[None]:
        client, symbol = stage.client(), NAMES[40]
        client.ask([order("bid", symbol, "1", 9000)])
        terms = f"55={symbol}|54=1|38=100|40=P|18=R|60=now|"
        client.ask(("D", f"11=P{n}|{terms}44={(highest_cents - n % limits) / 100:.2f}|") for n in range(pegs))
        yield
        client.ask([order("better", symbol, "1", 9001)])
        yield
        client.ask([("q", "11=clear|530=7|60=now|")])

    return case


def lower_offer(stage: Stage) -> Iterator[None]:
    client, symbol = stage.client(), NAMES[41]
    quote = f"api/symbols/{symbol}/away-quote"
    stage.call("POST", quote, {"bid": 40, "ask": 50})
    client.ask(order(f"S{n}", symbol, "1", 5001 + n % 5000, more="18=6|") for n in range(ORDERS))
    stage.call("POST", quote, {"bid": 40, "ask": 49})
    yield
    stage.call("POST", quote, {"bid": 40, "ask": 48})
    yield
    client.ask([("q", "11=clear|530=7|60=now|")])


def with_held(then: Callable[[Stage, Client], object], rule: dict[str, object] | None = None) -> Case:
    def case(stage: Stage) -> Iterator[None]:
        client = stage.client()
        stage.call("POST", "api/holds", {"symbol": NAMES[50]} | (rule or {}))
        client.ask(order(f"H{n}", NAMES[50], "1", more="59=3|") for n in range(HELD))
        yield
        then(stage, client)
        yield
        stage.call("DELETE", "api/holds")
        client.ask([])

    return case


def release_some(stage: Stage, _: Client) -> None:
    for held in stage.call("GET", "api/held?limit=5"):
        stage.call("POST", f"api/held/{held['id']}/release", {})


def _talk(stage: Stage, port: str, data: bytes, until: bytes = b"") -> None:
    """Send bytes, and read `until` or else until a second of silence."""
    client, seen = socket.create_connection(("127.0.0.1", stage.server.port(port)), timeout=60 if until else 0.9), b""
    with client, ThreadPoolExecutor(1) as thread, contextlib.suppress(*([] if until else [TimeoutError])):
        thread.submit(client.sendall, data)
        while not until or until not in seen:
            if not (more := client.recv(1 << 20)):
                raise RuntimeError(f"disconnected from {port}: {seen[-200:]!r}")
            seen = seen[-100:] + more


def talked(port: str, data: bytes, until: bytes = b"") -> Case:
    def case(stage: Stage) -> Iterator[None]:
        yield
        _talk(stage, port, data, until)
        yield

    return case


def top_spins(times: int) -> Case:
    def case(stage: Stage) -> Iterator[None]:
        client, logon = stage.client(), top.LOGON.encode(m.TopLogon("FEED", "", spin=True)) + b"\n"
        client.ask(order(f"Q{name}", name, "1", 9000) for name in NAMES)
        client.ask([("q", "11=clear|530=7|60=now|")])
        yield
        with ThreadPoolExecutor(times) as threads:
            list(threads.map(lambda _: _talk(stage, "top_tcp", logon, b"\nD\n"), range(times)))
        yield

    return case


def _blocks(*messages: bytes) -> bytes:
    return b"".join(pitch.pack_blocks(0, 0, [pitch.LOGIN.encode(m.Login("", "FEED", "")), *messages]))


def instrument_definitions(stage: Stage) -> Iterator[None]:
    for strike in range(1, 10_001):
        stage.call("POST", "api/series", {"root": DEEP, "expiry": "2099-01-16", "right": "call", "strike": strike})
    finished = b"".join(pitch.pack_blocks(0, 0, [pitch.INSTRUMENT_DEFINITION_FINISHED.pack()]))
    yield from talked("spin", _blocks(pitch.INSTRUMENT_DEFINITION_REQUEST.pack(0)), finished)(stage)


def _live(*frames: str) -> bytes:
    head = "GET /api/live HTTP/1.1|Host: localhost|Upgrade: websocket|Connection: Upgrade|Sec-WebSocket-Version: 13|"
    opening = f"{head}Sec-WebSocket-Key: {'A' * 22}==||".replace("|", "\r\n").encode()
    return opening + b"".join(b"\x81\xfe%s\0\0\0\0%s" % (len(text).to_bytes(2), text.encode()) for text in frames)


_LARGE = ["orders", "symbols", f"symbols/{DEEP}/book", f"symbols/{DEEP}/auction", "review", "sessions"]
_WATCHED = json.dumps({name: f"/api/{name}" for name in _LARGE})
_LAST = json.dumps({"the last": "/api/status"})
_ON = f"POST api/symbols/{DEEP}"

CASES: dict[str, Case] = {
    "FIX: 20,000 orders in one write": sent(order("O#", DEEP, "2", 20_000, more="59=3|"), times=20_000),
    "FIX: 130 FOK orders that 9,900 orders cannot fill": sent(
        order("K#", DEEP, "2", 9010, 999_999, "59=4|"), times=130
    ),
    "FIX: an order that trades with 1,000": sent(order("W", DEEP, "2", 5000, 100_000, "59=3|")),
    "FIX: an order that trades with 9,999": sent(order("W", DEEP, "2", 5000, 999_900, "59=3|")),
    "FIX: an order that moves 1,000 pegs": better_bid(1000, 9500),
    "FIX: a better bid beside 50,000 pegs at their limits": better_bid(ORDERS, 8000, limits=5000),
    "FIX: 1,000 cancels, replaces and status requests for unknown orders": sent(
        *((kind, f"11=N#|41=N|37=ZZZZ|55={DEEP}|54=1|38=1|40=2|44=1|60=now|") for kind in "FG"),
        ("H", f"37=ZZZZ|55={DEEP}|54=1|"),
        times=1000,
        by_maker=True,
    ),
    "FIX: a resend of the whole day": sent(("2", "7=1|16=0|"), by_maker=True),
    "FIX: a message that fills a gap before 9,999": filled_gap,
    "FIX: a mass status of every order": sent(("AF", "584=s|585=7|"), until=b"\x01912=Y\x01", by_maker=True),
    "FIX: 90 mass statuses that find nothing": sent(("AF", f"584=s#|585=1|55={NAMES[60]}|"), times=90, by_maker=True),
    "FIX: a mass cancel of every order": sent(("q", "11=q|530=7|60=now|"), by_maker=True),
    "FIX: 130 mass cancels that find nothing": sent(
        ("q", f"11=q#|530=1|55={NAMES[60]}|60=now|"), times=130, by_maker=True
    ),
    "FIX: a list of every security": sent(("x", "320=l|559=4|"), until=b"\x01893=Y\x01"),
    "FIX: the definition of every security": sent(("c", "320=d|321=3|"), until=f"48={NAMES[-1]}".encode()),
    "FIX: the last trade of 20 symbols": sent(market_data("2", NAMES[1:21])),
    "FIX: 130 snapshots of the top of the book": sent(market_data("01", [DEEP], depth=1), times=130),
    "FIX: 20 snapshots of 5,000 levels": sent(market_data("01", [DEEP]), times=20),
    "FIX: a subscription to 800 symbols": sent(market_data("012", NAMES[:800], mode=1)),
    "FIX: 300 subscriptions to 5,000 levels, not read": unread_subscriptions,
    "FIX: 200 security and session statuses": sent(
        ("e", f"324=e#|55={DEEP}|263=0|"), ("g", "335=g#|263=0|"), times=100
    ),
    "FIX: a purge of every order": purge,
    "FIX: a disconnect that cancels every order": disconnect,
    "FIX: a mass cancel of 10,000 held orders": with_held(lambda _, client: client.ask([("q", "11=q|530=7|60=now|")])),
    "BOE: 20,000 orders": boe_orders,
    "SOUP: a replay of the day": talked("depth_tcp", soup.LoginRequest("FEED", "", "", 1).encode()),
    "spin: a login and a spin": talked("spin", _blocks(pitch.SPIN_REQUEST.pack(0))),
    "gap proxy: 10,000 requests": talked("grp", _blocks(*[pitch.GAP_REQUEST.pack(1, 1, 100)] * 10_000)),
    "API: every order": called("GET api/orders"),
    "API: every order, 20 times at once": called("GET api/orders", times=20),
    "API: every symbol, and a search": called("GET api/symbols", "GET api/symbols?search=9"),
    "API: every coming auction, and the soonest": called("GET api/auctions", "GET api/auctions?limit=50"),
    "API: the whole book": called(f"GET api/symbols/{DEEP}/book"),
    "API: the coming auction, explained": called(f"GET api/symbols/{DEEP}/auction?which=coming"),
    "API: the blotter, one order, trades and fills": called(
        "GET api/blotter?state=all&search=none&limit=1000",
        "GET api/orders/api-order",
        f"GET api/symbols/{NAMES[1]}/trades",
        "GET api/executions?limit=1000",
    ),
    "API: both exports": called("GET api/orders.csv", "GET api/trades.csv", "GET api/trades.csv?session=api"),
    "API: a session's report": called("GET api/sessions/MAKER%2F1/report"),
    "API: sessions, traffic and the review": called(
        "GET api/sessions", "GET api/sessions/MAKER%2F1/traffic", "GET api/review"
    ),
    "API: the status, metrics, description and console": called(
        "GET api/status", "GET metrics", "GET api/openapi.json", "GET "
    ),
    "API: 5,000 requests in one write": talked("http", b"GET /api/status HTTP/1.1\r\nHost: localhost\r\n\r\n" * 5000),
    "API: a quote, a print and a restriction in the book's symbol": called(
        f'{_ON}/away-quote {{"bid": 40, "ask": 150}}',
        f'{_ON}/tape {{"price": 100, "shares": 100}}',
        f'{_ON}/short-sale-restriction {{"active": true}}',
        f'{_ON}/short-sale-restriction {{"active": false}}',
        f"{_ON}/away-quote",
    ),
    "API: a lower offer beside 50,000 slid bids that stay": lower_offer,
    "API: entering, replacing, filling and cancelling an order": called(
        f'POST api/orders {{"symbol": "{DEEP}", "side": "buy", "shares": 300, "price": 60, "client_order_id": "a"}}',
        'POST api/orders/a/fill?session=api {"shares": 100}',
        'POST api/orders/a/decline?session=api {"shares": 100}',
        "POST api/orders/a/cancel?session=api",
    ),
    "API: a jump of a minute": called('POST api/clock {"by": 60}'),
    "API: a repeated fill, and a Sequence Reset of 100,000": called(
        f'POST api/orders {{"symbol": "{DEEP}", "side": "sell", "shares": 1, "price": 60}}',
        'POST api/faults {"kind": "repeat_report"}',
        'POST api/faults {"kind": "sequence_reset", "target": "MAKER/1", "count": 100000}',
    ),
    "API: a fault that cancels every order": called('POST api/faults {"kind": "cancel"}'),
    "API: releasing some of 10,000 held requests": with_held(release_some),
    "API: releasing them all": with_held(lambda stage, _: stage.call("DELETE", "api/holds")),
    "API: a jump that releases them all": with_held(
        lambda stage, _: stage.call("POST", "api/clock", {"by": 61}), {"seconds": 60}
    ),
    "API: forgetting the session that has every order": forget_a_session,
    "API: a halt that cancels every order": halt_with_cancels,
    "WebSocket: six large routes": talked("http", _live(_WATCHED), b'"sessions":{'),
    "WebSocket: 100,000 messages in one write": talked("http", _live(*["{}"] * 100_000, _LAST), b"the last"),
    # No symbol trades after these three.
    "API: halting every symbol": called("POST api/halt"),
    "API: resuming them, with the first Auction Updates": called("POST api/resume"),
    "API: a circuit breaker": called('POST api/circuit-breaker {"level": 3}'),
    # This is last, since the series stay, and their Symbol Mappings are repeated.
    "spin: the definitions of 10,000 options series": instrument_definitions,
}
# These have an exchange of their own, so that the others are measured as shipped.
EXTRA_FEED_CASES: dict[str, Case] = {
    "TOP: a spin of every symbol": top_spins(1),
    "TOP: 20 spins at once": top_spins(20),
    "TOP: 1,000,000 heartbeats in one write": talked("top_tcp", b"LFEED" + b" " * 12 + b"N\n" + b"R\n" * 1_000_000),
    "Last Sale: a replay of the day": talked("last_sale_tcp", soup.LoginRequest("FEED", "", "", 1).encode()),
}


def longest_waits(folder: Path, wanted: str = "") -> Iterator[tuple[str, float]]:
    for name, cases, flags in ("plain", CASES, ()), ("extra", EXTRA_FEED_CASES, ("--feed=top", "--feed=last-sale")):
        if chosen := {what: case for what, case in cases.items() if wanted in what}:
            (folder / name).mkdir()
            yield from _measure(folder / name, chosen, flags)


def _measure(folder: Path, cases: dict[str, Case], flags: tuple[str, ...]) -> Iterator[tuple[str, float]]:
    with staged(folder, *flags) as stage:
        ticket = {"symbol": DEEP, "side": "buy", "shares": 100, "price": 50, "client_order_id": "API-ORDER"}
        stage.call("POST", "api/orders", ticket)
        for what, case in cases.items():
            stage.fill()
            steps = case(stage)
            next(steps)
            stage.longest_wait_s()
            next(steps)
            yield what, stage.longest_wait_s()
            next(steps, None)
