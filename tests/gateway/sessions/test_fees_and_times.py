"""What the 2026 wire adds to reports: fee codes, sub-liquidity indicators and finer times."""

import csv

import pytest

from bzxsim import Rejected
from bzxsim.wire import boe, fix
from engine import commands as c
from engine.events import Liquidity
from engine.values.listing import Listing, Venue
from feeds.slices import at_once
from gateway.control import exports
from gateway.sessions.tags import fees
from tests.gateway.sessions import stock
from tests.gateway.sessions.test_y2026_wire import DICTIONARY, ORDER, SETTINGS, ask, either, peer_of
from tests.system.rig import Rig


def test_every_kind_of_fill_has_a_fee_code():
    assert set(Liquidity) - fees._BY_TAPE.keys() == {Liquidity.AUCTION}


@pytest.mark.parametrize(
    ("listed", "venue", "expected"),
    [
        (False, Venue.NYSE, "V W HV W"),
        (False, Venue.NASDAQ, "Y N HY N"),
        (False, Venue.OTHER, "B BB HB BB"),
        (True, Venue.OTHER, "B BB HB BB"),
    ],
)
async def test_fee_codes_by_tape(listed, venue, expected):
    async with Rig(SETTINGS, wire=2026) as rig:
        await rig.apply(c.AddListings((Listing("NEW", 100_000, listed=listed, listed_on=venue),)))
        peer = await peer_of(rig, "fix", "LAX")
        for number, fields in enumerate([{}, {54: 2}, {9479: "I"}, {54: 2}]):
            await ask(rig, peer, "D", {11: number} | ORDER | {55: "NEW"} | fields)
        rows = csv.DictReader(at_once(exports.next_chunk(exports.trades(rig.exchange))).decode().splitlines())
        assert [m[9882] for m in peer.received if 375 in m] == [row["fee_code"] for row in rows] == expected.split()


@either
@pytest.mark.parametrize("wire", [2016, 2026])
def test_setters_and_joiners(configured, protocol, wire):
    bzx = configured("", wire=wire, start="10:00")
    bzx.away_quote("ZVZZT", "9.98", "10.05")
    client, drop, seller, fills = getattr(bzx, protocol)(), bzx.drop_copy(), bzx.fix(), []
    for shares, price in ((100, "9.99"), (50, "9.99"), (100, "9.98")):
        client.buy("ZVZZT", shares, price)
        seller.sell("ZVZZT", shares, price)
        fills.append(client.wait_for("fill"))
    client.buy("ZVZZT", 100, "10.05")
    fills.append(client.wait_for("fill"))
    expected = {2016: [("A", "")] * 3 + [("X", "")], 2026: [("AS", "B"), ("As", "B"), ("AJ", "B"), ("X", "X")]}[wire]
    copies = [drop.wait_for("fill", fill) for fill in fills]
    for reports in (fills, copies):
        assert [(report.liquidity, report.fee_code) for report in reports] == expected
    rows = [row for row in csv.DictReader(bzx.export("trades").splitlines()) if row["side"] == "buy"]
    assert [(row["liquidity"], row.get("fee_code", "")) for row in rows] == expected


@pytest.mark.bzx(wire=2026, start="09:00")
def test_fee_codes_of_auctions(bzx):
    client = bzx.boe()
    for cutoff, end, time_in_force, expected in (
        ("09:29", "09:30", "on_open", ["AO", "AN", "AP"]),
        ("15:56", "16:00", "on_close", ["AC", "AN", "AL"]),
    ):
        orders = [client.buy("ZVZZT", 200, time_in_force=time_in_force), client.sell("ZVZZT", 100, "10.00")]
        bzx.advance_to(cutoff)
        orders.append(client.sell("ZVZZT", 100, "10.00", time_in_force=time_in_force, late=True))
        bzx.advance_to(end)
        assert [client.wait_for("fill", order).fee_code for order in orders] == expected
        if end == "09:30":
            assert client.reports()[0].fee_code == "AO"


@pytest.mark.parametrize("wire", [2016, 2026])
async def test_boe_times_and_corrections(wire):
    async with Rig(SETTINGS, wire=wire) as rig:
        wanted = {0x2D: boe.bitfields_for(0x2D, ["SubLiquidityIndicator", "FeeCode"])}
        buyer, seller = await peer_of(rig, "boe", "LAX", bitfields=wanted), await peer_of(rig, "fix", "ONE")
        traded = rig.exchange.market.now
        await ask(rig, buyer, "D", {11: "a", 9479: "I"} | ORDER)
        accepted = buyer.last()
        await ask(rig, seller, "D", {11: "b"} | ORDER | {54: 2})
        fill = buyer.last()
        await rig.exchange.clock.jump(traded + 1)
        await rig.apply(c.AmendTrade(tuple(rig.exchange.history.all_executions()), 99_100))
        await rig.settle()
        correction, today = buyer.last(), wire == 2026
    assert accepted["TransactionTime"] == fill["TransactionTime"] == correction["OrigTime"]
    times = fill["TransactionTime"], correction["TransactionTime"]
    assert [(time // 1000, time % 1000 > 0) for time in times] == [(traded, today), (traded + 1, today)]
    assert (correction["SubLiquidityIndicator"], correction["FeeCode"]) == (("H", "HB") if today else ("", ""))
    assert seller.received[-1][60] == ("20160615-14:00:00.000001" if today else "20160615-14:00:00.000")


@pytest.mark.parametrize(("wire", "decimals"), [(2016, 3), (2026, 6)])
def test_quickfix_accepts_both_wires(configured, raw, wire, decimals):
    bzx = configured("", wire=wire)
    client, drop = raw(bzx).logged_on(), raw(bzx, "DROP", port="drop").logged_on()
    plain = stock.connect(raw, bzx, "4.2", "PLAIN")

    def heard(listener):
        message = listener.receive()
        stock.check("4.2", listener.last, DICTIONARY)
        assert {len(message[tag].partition(".")[2]) for tag in (42, 52, 60, 122) if tag in message} == {decimals}
        return message

    client.send("D", client.new_order({44: "10.00", 5700: "LEND"}))
    heard(client)
    plain.order({54: 2, 44: "10.00"})
    fill, plain_fill = heard(client), plain.receive()
    assert 9882 not in plain_fill and len(plain_fill[60]) == len(plain_fill[52]) == 21
    bzx.correct_trade(fill[17], "9.99")
    correction, copies = heard(client), [heard(drop) for _ in range(6)]
    client.send("2", {7: 3, 16: 3})
    again = heard(client)
    assert fix.parse_timestamp(again[122]) <= fix.parse_timestamp(again[52])
    own = [fill, correction, again, *(copy for copy in copies if copy[31] != "0" and copy[54] == "1")]
    assert [message.get(9882) for message in own] == ["B" if wire == 2026 else None] * 5


@either
def test_a_fault_can_give_reason_f(bzx, protocol):
    client = getattr(bzx, protocol)()
    bzx.fault("reject", reason="F")
    with pytest.raises(Rejected, match=r"^F: "):
        client.buy("ZVZZT", 100, "9.90")
