"""The 2026 rules as FIX and BOE clients meet them. Letters and bits are those of BOE 2.4.55."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from bzxsim import AsyncExchange, Rejected
from bzxsim._clients.boe import BoeClient
from engine import commands as c
from engine.values.schedule import MINUTE, SECOND
from gateway.settings.loading import load_settings
from gateway.settings.model import Account
from tests.gateway.market_data.subscriber import Subscriber, publishing, request
from tests.gateway.sessions import stock
from tests.support import ROOT, picked
from tests.system.rig import BoePeer, Rig

today = pytest.mark.bzx(rules="2026", start="03:00")
either = pytest.mark.parametrize("protocol", ["fix", "boe"])
ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.90"}
MARKET_CLOSE = {55: "AWAY", 54: 1, 38: 300, 40: 1, 59: 7, 9303: "B"}


def accounts(*listed):
    return replace(load_settings(), accounts=listed)


async def send(rig, peer, *orders):
    for order in orders:
        peer.request("D", {11: f"o{len(peer.sent)}"} | order)
    await rig.settle()


async def move(rig, minutes=0, seconds=0):
    await rig.exchange.clock.jump(rig.exchange.market.now + minutes * MINUTE + seconds * SECOND)


@today
@either
def test_orders_wait_for_their_sessions(bzx, protocol):
    client = getattr(bzx, protocol)()
    client.buy("ZVZZT", 100, "9.90")
    client.buy("ZVZZT", 100, "9.91", time_in_force="pre")
    client.buy("ZVZZT", 100, "9.92", time_in_force="ptx")
    with pytest.raises(Rejected, match="cannot wait"):
        client.buy("ZVZZT", 100, "9.90", time_in_force="ioc")
    for time, bids in (("03:59:59", []), ("04:00", ["9.90"]), ("08:00", ["9.92", "9.91", "9.90"]), ("16:00", ["9.92"])):
        bzx.advance_to(time)
        assert [str(order.ranked) for order in bzx.book("ZVZZT").bids] == bids


async def test_early_orders_follow_the_account_and_the_journals_rules(tmp_path):
    settings = accounts(Account("A"), Account("B", early_orders="seven"), Account("C", early_orders="pre_market"))
    async with Rig(settings, data_dir=tmp_path, rules="2026", start="06:00"):
        pass
    async with Rig(settings, data_dir=tmp_path, start="06:00") as rig:
        peers = [rig.connect(name) for name in "ABC"]
        for peer in peers:
            await send(rig, peer, *(ORDER | {59: code} for code in "0X0"))
        assert [[picked(m, 59, 9730) for m in peer.received[1:]] for peer in peers[:2]] == [
            [("0", None), ("X", "W"), ("0", None)],
            [("0", "W"), ("X", "W"), ("0", "W")],
        ]
        for shown in (2, 4, 9):
            assert len(list(rig.exchange.market.symbol("ZVZZT").book(1))) == shown
            await move(rig, 60)


@pytest.mark.parametrize(
    ("flags", "time_in_force"),
    [({}, "3"), ({"luld": True}, "0"), ({"rules": "2026", "luld": False, "wire": 2016}, "3")],
)
async def test_a_market_order_is_a_day_order_only_with_bands(flags, time_in_force):
    async with Rig(**flags) as rig:
        await send(rig, peer := rig.connect("A"), {55: "ZVZZT", 54: 1, 38: 100, 40: 1})
        assert peer.received[1][59] == time_in_force


@today
@either
def test_a_move_to_a_band_is_always_restated(bzx, protocol):
    bzx.advance_to("10:00")
    client, copy = getattr(bzx, protocol)("USER"), bzx.drop_copy("RISK")
    order = client.buy("ZVZZT", 100, "10.40")
    client.buy("ZVZZT", 100, "10.40", tags={9479: "R"})
    bzx.reference_price("ZVZZT", "9.80")
    restated = client.wait_for("restated", order)
    assert restated.working_price == copy.wait_for("restated").working_price == Decimal("10.29")
    assert (restated.fields.get(378) or restated.fields["Reason"]) == {"fix": "6", "boe": "P"}[protocol]
    assert client.wait_for("cancelled").reason == "u"


@today
def test_market_close_from_the_order_to_the_correction(bzx):
    bzx.advance_to("15:00")
    buyer, seller, feeds = (
        bzx.fix(),
        bzx.boe(),
        [bzx.subscribe(x) for x in ("depth_tcp", "depth_udp", "auction_tcp", "auction_udp")],
    )
    order = buyer.buy("AWAY", 500, market_close="AD")
    assert order.fields[25020] == "AD"
    with pytest.raises(Rejected, match="cannot change CmcSessions"):
        buyer.replace(order, 400, tags={25020: "L"})
    seller.sell("AWAY", 100, market_close=True)
    seller.sell("AWAY", 200, market_close="D")
    bzx.advance_to("16:00")
    assert [(r.matched, r.fields[32], r.leaves, r.fields[378]) for r in buyer.reports()] == [
        (100, "0", 500, "C"),
        (200, "200", 300, "C"),
    ]
    assert [r.fields["Reason"] for r in seller.reports()] == ["C", "C"]
    for price, kind in (("40.10", "fill"), ("40.12", "trade_corrected")):
        bzx.official_close("AWAY", price)
        for client in (buyer, seller):
            told = [(r.kind, r.shares, str(r.price), r.liquidity) for r in client.reports()]
            assert told == [(kind, 100, price, "C"), (kind, 200, price, "C")]
    for feed in feeds:
        heard = [x for x in feed.messages() if getattr(x, "auction_type", "") == "M"]
        assert [(x.buy_shares, x.sell_shares) for x in heard[:2]] == [(100, 100), (300, 300)]
        assert [(x.price, x.shares) for x in heard[2:]] == [(Decimal("40.10"), 300), (Decimal("40.12"), 300)]


async def test_a_strict_boe_account_gets_the_sizes_of_a_match_and_the_correction(tmp_path):
    (tmp_path / "s.toml").write_text("strict = true")
    async with AsyncExchange(rules="2026", start="15:00", config=tmp_path / "s.toml") as bzx:
        client = await BoeClient.connect(bzx.addresses["boe"], market_close=True)
        await client.buy("AWAY", 300, market_close="A")
        await client.sell("AWAY", 100, market_close="A")
        await bzx.advance_to("16:00")
        assert [(r.matched, r.fields["LastShares"], r.leaves) for r in await client.reports()] == [
            (100, 200, 100),
            (100, 0, 100),
        ]
        for price in ("40.10", "40.12"):
            await bzx.official_close("AWAY", price)
        assert (await client.wait_for("trade_corrected")).price == Decimal("40.12")
        await client.close()


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({25020: "LA"}, "Z: CmcSessions (25020) is one or two of A D L S, in order"),
        ({25020: "AX"}, "Z: CmcSessions (25020) is one or two of A D L S, in order"),
        ({25020: "ADL"}, "Z: CmcSessions (25020) is one or two of A D L S, in order"),
        ({25020: "A", 9303: "R"}, "Z: CmcSessions (25020) needs 40=1, 59=7 and 9303=B"),
        ({25020: "A", 55: "ZVZZT"}, "Y: Cboe Market Close is for stocks"),
        ({55: "ZVZZT"}, ""),  # an ordinary MOC
    ],
)
async def test_what_is_not_a_market_close_order(fields, answer):
    async with Rig(rules="2026") as rig:
        await send(rig, peer := rig.connect("A"), MARKET_CLOSE | fields)
        assert peer.received[1][150] == ("8" if answer else "0") and peer.received[1].get(58, "").startswith(answer)


def test_the_released_rules_know_nothing_of_it(bzx):
    assert 25020 not in bzx.fix().buy("ZVZZT", 100, "9.00", tags={25020: "nonsense"}).fields
    with pytest.raises(Rejected, match="Y: AWAY is not listed here"):
        bzx.fix().buy("AWAY", 100, market_close=True)
    with pytest.raises(Rejected, match="Y: AWAY is not listed here"):
        bzx.boe().buy("AWAY", 100, market_close="A")


@pytest.mark.parametrize("version", stock.VERSIONS)
async def test_every_version_can_read_the_new_reports(version):
    async with publishing(rules="2026", start="07:59:59") as rig:
        client = Subscriber(rig, version=version)
        on_close = MARKET_CLOSE | {25020: "A"}
        for number, order in enumerate([ORDER | {44: "10.40", 59: "E"}, on_close, on_close | {54: 2, 38: 100}]):
            fields = {11: number, 21: 1, 60: "20160615-12:00:00"} | order
            await client.ask("D", "".join(f"{tag}={value}|" for tag, value in fields.items()))
        await rig.exchange.clock.jump(rig.exchange.market.day.open + MINUTE)
        await rig.apply(c.SetReferencePrice("ZVZZT", 98_000))
        await rig.exchange.clock.jump(rig.exchange.market.day.close)
        for price in (401_000, 401_200):
            await rig.apply(c.SetOfficialClose("AWAY", price))
    texts = [message.get(58) for message in client.received]
    assert "price band: working at 10.29" in texts and "Market Close: 100 matched, 200 cancelled" in texts
    assert [m[31] for m in client.received if int(m.get(32, 0))] == ["40.10", "40.10", "40.12", "40.12"]
    for message in client.received:
        stock.check(version, message.raw)


@today
def test_our_own_dictionary_has_the_new_fields(bzx, raw):
    client = raw(bzx).logged_on()
    on_close = MARKET_CLOSE | {44: None, 25020: "AS"}
    for order in ({59: "X"}, on_close, on_close | {54: 2}):
        client.send("D", client.new_order(order))
    for expected in ({9730: "W"}, {25020: "AS"}, {25020: "AS"}, {378: "C", 25023: "300"}):
        if 378 in expected:
            bzx.advance_to("15:15")
        assert expected.items() <= client.receive().items()
        stock.check("4.2", client.last, ROOT / "config/quickfix/FIX42-BATS.xml")


@pytest.mark.parametrize("version", ["4.2", "5.0SP2"])
async def test_statuses_tell_of_the_long_day_the_bands_and_market_close(version):
    async with publishing(rules="2026", start="02:00") as rig:
        client, day = Subscriber(rig, version=version), rig.exchange.market.day
        await client.ask("g", "335=g|263=1|")
        await rig.exchange.clock.jump(day.open + 30 * MINUTE)
        assert [m[58] for m in await client.news()] == [
            "orders are taken, and wait",
            "Early Trading Session",
            "Pre-Market Session",
            "Regular Trading Hours",
        ]
        opening = await client.ask("e", "324=e|55=ZVZZT|263=1|")
        assert [picked(m, 326, 333, 332) for m in opening] == [("17", None, None), ("6", "9.50", "10.50")]
        await rig.apply(c.SetReferencePrice("ZVZZT", 98_000))
        assert [picked(m, 326, 333, 332) for m in await client.news()] == [("6", "9.31", "10.29")]
        await client.ask("e", "324=e|55=ZVZZT|263=2|")
        await client.ask("e", "324=a|55=AWAY|263=1|")
        await client.ask("V", request(symbols=["AWAY"], kinds="5"))
        await send(rig, rig.connect("A"), MARKET_CLOSE, MARKET_CLOSE | {54: 2})
        await rig.exchange.clock.jump(day.close)
        assert ("13", "300", "300") in [picked(m, 326, 330, 331) for m in await client.news()]
    for message in client.received:
        stock.check(version, message.raw)


async def test_a_close_with_no_trade_reaches_subscribers():
    async with publishing(rules="2026", start="16:01") as rig:
        client = Subscriber(rig)
        await client.ask("V", request(symbols=["AWAY"], kinds="5"))
        await rig.apply(c.SetOfficialClose("AWAY", 401_000))
        assert [m.rows(269, 270) for m in await client.news()] == [[("5", "40.10")]]


async def test_cancel_on_halt_in_a_pause_and_a_breaker_across_a_restart(tmp_path):
    settings = accounts(Account("A", cancel_on_halt=True), Account("B"))

    def open_orders():
        return sorted((order.terms.owner, order.terms.symbol) for order in rig.exchange.market.orders())

    async with Rig(settings, data_dir=tmp_path, rules="2026", start="15:14") as rig:
        await send(rig, rig.connect("A"), ORDER, ORDER | {55: "ZBZX", 44: "24.00"}, MARKET_CLOSE)
        await send(rig, rig.connect("B"), ORDER | {44: "10.50"}, MARKET_CLOSE | {54: 2})
        await move(rig, seconds=14)
        assert len(open_orders()) == 5
    async with Rig(settings, data_dir=tmp_path, start="15:14") as rig:
        await move(rig, 8)  # through the pause and out of it
        assert open_orders() == [("fix:A", "AWAY"), ("fix:A", "ZBZX"), ("fix:B", "AWAY"), ("fix:B", "ZVZZT")]
        await rig.apply(c.TripBreaker(1))
    async with Rig(settings, data_dir=tmp_path, start="15:14") as rig:
        assert open_orders() == [("fix:A", "AWAY"), ("fix:B", "AWAY"), ("fix:B", "ZVZZT")]


async def test_boe_acknowledges_a_waiting_order_with_w():
    async with Rig(rules="2026", start="03:00") as rig:
        (peer := BoePeer("C")).log_on(rig, "BaseLiquidityIndicator", "TimeInForce")
        await rig.settle()
        peer.request("D", ORDER | {11: "a", 59: "X"})
        await rig.settle()
        assert picked(peer.messages[0], "BaseLiquidityIndicator", "TimeInForce") == ("W", "X")


@today
def test_holds_and_autofill_heed_the_sessions_and_the_bands(bzx):
    client = bzx.fix()
    bzx.autofill()
    client.buy("ZVZZT", 100, "10.00")
    assert client.reports() == []
    bzx.advance_to("04:00")
    assert client.wait_for("fill").price == 10
    bzx.advance_to("10:00")
    bzx.hold(seconds=5)
    client.send_order("ZVZZT", "buy", 100, "10.40")
    client.reports()
    bzx.reference_price("ZVZZT", "9.80")
    bzx.advance_by(5)
    assert client.wait_for("fill").price == Decimal("10.29")
    client.send_order("ZVZZT", "sell", 100)
    client.reports()
    bzx.advance_by(5)
    assert client.wait_for("fill").leaves == 0


@today
def test_the_feeds_run_through_the_long_day(bzx):
    early = [bzx.subscribe("depth_udp"), bzx.subscribe("depth_tcp")]
    auctions = bzx.subscribe("auction_tcp")
    bzx.fix().buy("ZVZZT", 100, "9.90", time_in_force="gtx")
    for time, shown in (("03:30", 0), ("04:00", 1), ("19:59:59", 1)):
        bzx.advance_to(time)
        for feed in (*early, bzx.subscribe("depth_udp")):  # the last joins by a spin
            feed.messages()
            assert len(feed.book.orders) == shown
    first = next(x for x in auctions.messages() if hasattr(x, "indicative_price"))
    assert first.time_ns == 8 * 3600 * 10**9
    bzx.advance_to("20:00")
    assert type(early[0].messages()[-1]).__name__ == "EndOfSession"
