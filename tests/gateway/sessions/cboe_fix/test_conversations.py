"""The clauses of Cboe's field tables that take more than one request: reports, dates, purges and the session."""

import pytest

from bzxsim._clients.fix_reports import read_report
from bzxsim.api import HoldRule
from bzxsim.wire.ids import order_id_text, parse_id
from engine import commands as c
from engine.values.reasons import Reason
from feeds import slices
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.table import Table
from gateway.testbench.hunting.truth import Truth
from tests.gateway.sessions.cboe_fix.venue import ORDER, has, tags, venue
from tests.gateway.sessions.test_y2026_wire import ask, peer_of
from tests.system.rig import FixPeer

SELL = {54: 2}
PEG = tags("40=P 18=M 44=")
RESENT = tags("43=Y 122=20160101-00:00:00")


async def outsider_sells(here, shares, price="9.90"):
    seller = await here.client("LAX", sub_id=f"S{here.exchange.market.latest_id}")
    return await seller.ask("D", ORDER | {54: 2, 38: shares, 44: price})


# Header and session


@pytest.mark.parametrize(("name", "answer"), [("REAL", "150=8 103=8"), ("LAX", "150=0")])
async def test_43_on_an_order_that_was_lost_in_a_gap(name, answer, tmp_path):
    async with venue(data_dir=tmp_path) as here:
        client = await here.client(name)
        client.number += 1
        has(await client.order({11: "next"}), "35=2 7=2 16=0")
        client.number = 1
        lost, following = await client.ask("D", ORDER | RESENT | {11: "lost"})
        has(lost, f"11=lost {answer}")
        has(following, "11=next 150=0")
        assert await client.ask("D", ORDER | RESENT | {11: "next"}) == [], "a number that was seen is only dropped"
        assert here.exchange.market.count_open() == 1 + (name == "LAX")
    async with venue(data_dir=tmp_path) as here:
        assert here.exchange.sessions.by_id[client.owner].record.next_incoming == 4


async def test_97_on_an_order_is_logged():
    async with venue() as here:
        await (client := await here.client()).order({11: "again", 97: "Y"})
        notes = [entry[3] for entry in here.exchange.sessions.by_id[client.owner].traffic if entry[2] == "note"]
        assert b"'again' has PossResend" in notes[-1]


async def test_57_is_checked_after_a_layout_has_been_learnt():
    async with venue() as here:
        client = await here.client()
        for _ in range(25):
            await client.order()
        has(await client.order({57: "LIVE"}), "35=3 371=57")


@pytest.mark.parametrize(
    ("wire", "logon", "answer"),
    [(2026, "98=", "35=A 49=BATS 50=TEST 56=REAL 57=1"), (2016, "98=", "35=5")]
    + [(2026, fault, "35=5") for fault in ("108=", "56=BYXX", "57=LIVE", "50=", "57=")],
)
async def test_logon(wire, logon, answer):
    async with venue(wire=wire) as here:
        has((await here.client(logon=tags(logon))).logon, answer)


async def test_16_of_0_has_no_end_and_a_gap_fill_waits_for_its_turn():
    async with venue() as here:
        client = await here.client()
        names = [(await client.order())[11] for _ in range(3)]
        assert [again[11] for again in await client.ask("2", {7: 2, 16: 0})] == names
        client.number += 1
        has((await client.ask("4", {123: "Y", 36: 50}))[0], "35=2 7=6")


# New Order Single


async def test_11_is_unique_only_among_live_orders():
    async with venue() as here:
        client = await here.client()
        await client.order({11: "X"})
        has(await client.order({11: "X"}), "150=8 103=6")
        await client.ask("F", {41: "X"})
        has(await client.order({11: "X"}), "150=0")


async def test_65_goes_only_with_a_root(tmp_path):
    (symbols := tmp_path / "symbols.csv").write_text("symbol,previous_close\nBRK.B,10\n")
    async with venue(symbols=symbols) as here:
        client = await here.client()
        has(await client.order(tags("55=BRK 65=B")), "150=0 55=BRK 65=B")
        has(await client.order(tags("55=BRK.B 65=B")), "150=8")
        has(await client.order(tags("55=BRK 65=b")), "150=8")


async def test_40_and_211_before_the_open():
    async with venue(start="09:00") as here:
        client, peg = await here.client(), tags("40=P 18=R 9479=v 211=-0.01")
        has(await client.order(tags("40=1 44=")), "150=8")
        has(await client.order(peg), "150=8")
        has(await client.order(peg | {59: "R"}), "150=0")


async def test_40_market_implies_day_and_59_is_still_copied():
    async with venue(luld=True) as here:
        client = await here.client()
        await client.order(SELL | {44: "11.00"})  # beyond the band
        has(await client.order(tags("40=1 44= 59=5")), "150=0 59=5 9690=")
        assert here.exchange.market.count_open() == 2


async def test_99_is_not_triggered_by_an_odd_lot_and_378_is_then_4():
    async with venue(rules="2026") as here:
        client = await here.client()
        await client.order(tags("40=4 99=10.05"))
        await here.apply(c.AwayPrint("ZVZZT", 100_500, 99))
        assert await client.news() == []
        await here.apply(c.AwayPrint("ZVZZT", 100_500, 100))
        has((await client.news())[0], "150=D 378=4")


@pytest.mark.parametrize(("version", "said"), [("FIX.4.1", "58=restated:_repriced"), ("FIX.4.2", "378=3")])
async def test_378_of_an_election_is_as_ever_on_the_plain_port(version, said):
    async with venue() as here:
        (peer := FixPeer("LAX", version)).log_on(here.rig, "fix_plain")
        peer.request("D", ORDER | tags("11=X 40=4 99=10.05"))
        await here.rig.settle()
        await here.apply(c.AwayPrint("ZVZZT", 100_500, 100))
        has(peer.received[-1], said)


async def test_110_shrinks_to_the_remainder():
    async with venue() as here:
        client = await here.client()
        await client.order(tags("38=400 110=300 9303=B 9479=I"))
        assert [len(await outsider_sells(here, shares)) for shares in (300, 100)] == [2, 2]
        has((await client.news())[-1], "150=2 32=100")


@pytest.mark.parametrize(("override", "resting"), [(False, "150=4 151=0"), (True, "150=D 378=5 38=200 151=200")])
async def test_7928_decrement_against_a_larger_order_without_one(override, resting):
    async with venue({"mtp_decrement_override": override}) as here:
        client = await here.client()
        await client.order(tags("38=300 7928=NF"))
        _, older, newer = await client.ask("D", ORDER | SELL | {7928: "DF"})
        has(older, resting)
        has(newer, "150=4")


async def test_116_wins_on_a_service_bureau_port():
    async with venue({"service_bureau": True}) as here:
        has(await (await here.client()).order(tags("116=head 440=body")), "440=head")


async def test_439_with_digits_is_the_attribution():
    async with venue() as here:
        await (await here.client()).order(tags("439=AB12 9732=Y"))
        assert [order.terms.handling.attribution for order in here.exchange.market.orders()] == ["AB12"]


async def test_25020_names_the_matches():
    async with venue(rules="2026") as here:
        client = await here.client()
        for sessions in ("A", "D", "L", "DL", None):
            await client.order(tags("55=AWAY 40=1 44= 59=7 9303=B") | {25020: sessions})
        minutes_before_the_close = [order.terms.handling.market_close for order in here.exchange.market.orders()]
        assert minutes_before_the_close == [(45,), (30,), (11,), (30, 11), (45, 30, 11, 6)]


# Dates


@pytest.mark.parametrize("protocol", ["fix", "boe"])
@pytest.mark.parametrize(
    ("date", "start", "refused"),
    [
        ("2026-12-04", "09:29", False),
        ("2026-12-07", "09:29", True),
        ("2026-12-07", "09:30", False),
        ("2026-12-07", "16:00", True),
    ],
)
async def test_2026_12_07_a_peg_with_no_price_needs_regular_hours(protocol, date, start, refused):
    async with venue(date=date, start=start) as here:
        strict, lenient = [await peer_of(here.rig, protocol, name) for name in ("REAL", "LAX")]
        peg = ORDER | PEG | {11: "peg", 59: 5}
        assert (await ask(here.rig, strict, "D", peg) is not None) == refused
        assert await ask(here.rig, lenient, "D", peg) is None
        assert await ask(here.rig, strict, "D", peg | {11: "capped", 44: "9.90"}) is None
        if protocol == "fix":
            assert (await ask(here.rig, strict, "G", {11: "bare", 41: "capped", 44: 0}) is not None) == refused


@pytest.mark.parametrize(
    ("date", "until", "waits"),
    [("2026-12-04", "07:00", "WW"), ("2026-12-07", "07:00", "-W"), ("2026-12-07", None, "WW")],
)
async def test_2026_12_07_hold_early_orders_until(date, until, waits):
    account = {"early_orders": "pre_market", "hold_early_orders_until": until}
    async with venue(account, rules="2026", date=date, start="07:00") as here:
        client = await here.client()
        assert "".join([(await client.order({59: code})).get(9730, "-") for code in "0E"]) == waits


@pytest.mark.parametrize("protocol", ["fix", "boe"])
@pytest.mark.parametrize(("date", "taken"), [("2026-10-08", False), ("2026-10-09", True)])
async def test_2026_10_09_brings_59_p(protocol, date, taken):
    async with venue(date=date) as here:
        peer = await peer_of(here.rig, protocol, "LAX")
        assert (await ask(here.rig, peer, "D", ORDER | {11: "X", 59: "P"}) is None) == taken


async def test_59_p_lasts_from_the_open_to_the_end_of_the_day_and_1_is_day():
    async with venue(start="09:27") as here:
        client, book = await here.client(), here.exchange.market.symbol("ZVZZT").book
        await client.order({11: "rtp", 59: "P"})
        assert list(book(1)) == []
        await client.order({11: "gtc", 59: 1})
        await here.wait(7 * 3600)
        assert [(report[11], report[150]) for report in await client.news()] == [("gtc", "4")]
        assert [order.terms.client_order_id for order in book(1)] == ["rtp"]
        has(await client.order({59: "P"}), "150=0")
        await here.wait(3600)
        has((await client.news())[0], "11=rtp 150=4 59=P")


@pytest.mark.parametrize(
    ("wire", "date", "adder", "remover"),
    [
        (2026, "2026-02-02", "9882=B 9621=-0.25", "9882=BB 9621=0.30"),
        (2026, "2026-01-30", "9882=B 9621=", "9882=BB 9621="),
        (2016, "2026-02-02", "9882= 9621=", "9882= 9621="),
    ],
)
async def test_9882_and_from_2026_02_02_9621(wire, date, adder, remover):
    async with venue(wire=wire, date=date) as here:
        client = await here.client()
        has(await client.order(), "20=0 32=0 31=0 382= 375= 9882= 9621=")
        has((await outsider_sells(here, 100))[1], remover)
        has((await client.news())[0], f"20=0 382=1 375=BATS 9690= {adder}")


# Cancel and replace


async def test_97_on_a_replace_that_is_pending_and_102_3():
    async with venue() as here:
        client, holds = await here.client(), here.exchange.holds
        await client.order({11: "X"})
        holds.rules.add(HoldRule(pending=True, count=1))
        has((await client.ask("G", {11: "Y", 41: "X", 38: 200}))[0], "150=E 39=E")
        assert await client.ask("G", {11: "Y", 41: "X", 38: 200, 97: "Y"}) == []
        assert len(holds.all()) == 1
        await client.ask("F", {41: "X", 1: "mine"})
        await here.exchange.queue.call(lambda: holds.reject(list(holds.all())[1], Reason.ADMINISTRATIVE, "no"))
        has((await client.news())[0], "35=9 39=E 102=3 1=mine")


@pytest.mark.parametrize(("wire", "dead"), [(2026, "150=5 39=2 58="), (2016, "150=4 39=4")])
async def test_38_is_the_total_and_151_may_be_0_with_150_5(wire, dead):
    async with venue(wire=wire) as here:
        client = await here.client()
        await client.order({11: "X", 38: 300})
        await outsider_sells(here, 100)
        has((await client.ask("G", {11: "Y", 41: "X", 38: 250}))[-1], "150=5 14=100 151=150")
        has((await client.ask("G", {11: "Z", 41: "Y", 38: 100}))[0], f"11=Z 41=Y 151=0 {dead}")
        has((await client.ask("F", {41: "Z"}))[0], "35=9 102=0")


async def test_111_applies_from_the_next_reload_or_loss_of_priority():
    async with venue() as here:
        client, market = await here.client(), here.exchange.market
        await client.order(tags("11=X 38=1000 111=100"))
        await client.ask("G", tags("11=Y 41=X 111=300"))
        assert market.find(client.owner, "Y").shown == 100
        await outsider_sells(here, 100)
        assert market.find(client.owner, "Y").shown == 300
        await client.ask("G", tags("11=Z 41=Y 111=200 44=9.91"))
        assert market.find(client.owner, "Z").shown == 200


@pytest.mark.parametrize("fault", ["44=9.905", "59=3", "54=3"])
async def test_9619_cancels_unsolicited_so_with_no_41(fault):
    async with venue() as here:
        client = await here.client()
        await client.order({11: "X"})
        refusal, cancel = await client.ask("G", tags(f"11=Y 41=X 9619=Y {fault}"))
        has(refusal, "35=9 11=Y")
        has(cancel, "150=4 11=X 41=")


# Execution Report


@pytest.mark.parametrize(("wire", "slide", "reload"), [(2026, 6, 6), (2016, 3, 4)])
async def test_378_of_a_slide_a_reload_and_a_peg(wire, slide, reload):
    async with venue(wire=wire) as here:
        client = await here.client()
        await here.quote(9.80, 10.00)
        await client.order(tags("11=slid 44=10.00 9303=B"))
        await here.quote(9.80, 10.01)
        has((await client.news())[0], f"11=slid 150=D 378={slide}")
        await client.ask("F", {41: "slid"})
        await client.order(tags("11=peg 40=P 18=R 44=9.85"))
        await here.quote(9.81, 10.01)
        has((await client.news())[0], "11=peg 150=D 378=3")
        await client.ask("F", {41: "peg"})
        await client.order(tags("11=reserve 38=300 111=100"))
        await outsider_sells(here, 100)
        has((await client.news())[1], f"11=reserve 150=D 378={reload}")


async def test_378_c_and_151_with_shares_matched_in_market_close():
    async with venue(rules="2026", start="15:14") as here:
        client, order = await here.client(), tags("55=AWAY 40=1 44= 59=7 9303=B 25020=A")
        await client.order(order | {38: 300})
        await client.order(order | SELL)
        await here.wait(60)
        has((await client.news())[0], "150=D 378=C 25023=100 32=200 151=100")


@pytest.mark.parametrize(
    ("name", "opt_in", "ids", "trade"),
    [
        ("REAL", None, False, False),
        ("REAL", True, True, True),
        ("LAX", None, True, False),
        ("LAX", False, False, False),
    ],
)
async def test_198_32_and_31_of_a_prevented_match(name, opt_in, ids, trade):
    async with venue({"report_mtp_fields": opt_in}) as here:
        client = await here.client(name)
        resting = await client.order(tags("38=300 7928=DF"))
        incoming, cut, cancelled = await client.ask("D", ORDER | tags("54=2 44=9.80 7928=DF"))
        would_have = "32=100 31=9.90" if trade else "32=0 31=0"
        has(cut, f"150=D 378=5 198={incoming[37] * ids} {would_have}")
        has(cancelled, f"150=4 198={resting[37] * ids} {would_have}")
        assert {(report.shares, report.price) for report in map(read_report, (cut, cancelled))} == {(0, None)}
        has((await client.ask("D", ORDER | tags("54=2 7928=NF")))[1], "150=4 32=0 31=0")  # only one side loses shares


@pytest.mark.parametrize(("name", "opt_in", "sent"), [("REAL", None, False), ("REAL", True, True), ("LAX", None, True)])
async def test_198_of_a_reserve_order_and_9690(name, opt_in, sent):
    async with venue({"report_reload_ids": opt_in, "report_working_price": opt_in}) as here:
        client, prices = await here.client(name), "9690=9.90 9691=9.90" if sent else "9690= 9691="
        has(await client.order(tags("11=X 38=500 111=100")), f"150=0 198= {prices}")
        await outsider_sells(here, 100)
        on_the_feed = order_id_text(here.exchange.market.find(client.owner, "X").feed_id) * sent
        has((await client.news())[1], f"150=D 198={on_the_feed} {prices}")
        has((await client.ask("G", tags("11=Y 41=X 38=400")))[0], f"150=5 198= {prices}")
        has((await client.ask("G", tags("11=Z 41=Y 38=900")))[0], f"150=5 198={on_the_feed} {prices}")
        has((await client.ask("F", {41: "Z"}))[0], "150=4 9690= 9691=")
        has(await client.order({59: 3}), "150=0 9690= 9691=")


@pytest.mark.parametrize(("fault", "answer"), [("", "150=0"), ("55=NOSUCH", "150=8 103=1"), ("9732=X", "150=8 103=0")])
async def test_copied_fields(fault, answer):
    copied = (
        "1=me 18=f 9416=R 54=1 38=900 111=300 44=9.90 8020=100 9622=0.02 59=6 126=20261208-20:00:00 439=ABCD 440=ab12"
    )
    async with venue() as here:
        has(await (await here.client()).order(tags(f"{copied} {fault}")), f"{copied} {answer}")


async def test_103_2():
    async with venue(start="07:00") as here:
        has(await (await here.client()).order(), "150=8 103=2")


async def test_39_and_150_on_drop_copies_of_an_order_in_the_standards_states():
    async with venue(order_states="standard") as here:
        fills, orders = [await here.client(name, "drop") for name in ("FILLS", "ORDERS")]
        client = await here.client("LAX", "fix_plain")
        await client.order(tags("11=X 38=300 59=6 126=20261208-15:00:30"))
        await outsider_sells(here, 100)
        await here.wait(30)
        has((await client.news())[-1], "150=C")
        has((await orders.news())[-1], "150=4 39=4")
        assert sorted((report[150], report[39]) for report in await fills.news()) == [("1", "1"), ("2", "2")]
        has((await fills.ask("D", ORDER))[0], "35=3 373=11")


async def test_150_a_is_no_move_of_a_hunt():
    async with venue() as here:
        client, holds = await here.client(), here.exchange.holds
        holds.rules.add(HoldRule())
        await client.order()
        session = here.exchange.sessions.by_id[client.owner]
        (truth := Truth(session, holds)).add("a", *holds.all())
        table = Table(truth, here.exchange.market, session, frozenset())
        assert [table.fitted(Step(move, ref="a")) is not None for move in ("answer", "pend")] == [True, False]


# Trade Cancel/Correct


@pytest.mark.parametrize(
    ("wire", "date", "decimals", "corrected", "broken"),
    [
        (2026, "2026-03-27", 9, "11=X 9882=B", "11=X 31=9.90 9882="),
        (2026, "2026-03-26", 6, "11=X 9882=B", "11=X 31=9.90 9882="),
        (2016, "2026-03-27", 3, "11=Y 9882=", "11=Y 31=9.85 9882="),
    ],
)
async def test_ucc(wire, date, decimals, corrected, broken):
    async with venue(wire=wire, date=date) as here:
        client = await here.client()
        await client.order(tags("11=X 38=300 439=ABCD 440=ab12"))
        await outsider_sells(here, 100)
        fill, _ = await client.ask("G", tags("11=Y 41=X 38=400"))
        sides = here.exchange.history.trade(parse_id(fill[17]))
        await here.apply(c.AmendTrade(sides, 98_500, restates=True))
        await here.apply(c.AmendTrade(sides, None, restates=True))
        correction, cancel = await client.news()
        trade = f"35=UCC 19={fill[17]} 37={fill[37]} 55=ZVZZT 54=1 439=ABCD 440=ab12 32=100"
        has(correction, f"{trade} 20=2 31=9.90 9620=9.85 {corrected}")
        has(cancel, f"{trade} 20=1 9620= {broken}")
        assert cancel[42].startswith(fill[60])
        assert len(cancel[42].partition(".")[2]) == decimals


# Purge port


@pytest.mark.parametrize(
    ("name", "purge", "answer"),
    [
        ("REAL", "7700=FS 115=AAAA", "35=8 20=3 150=M 7695=P 7696=1 60="),
        ("REAL", "7700=FS 115=AAAA 439=BBBB", "7696=1"),
        ("LAX", "7700=FS 115=AAAA 439=BBBB", "7696=1"),
        ("REAL", "7700=FS 439=AAAA", "35=9"),
        ("LAX", "7700=FS 439=AAAA", "7696=1"),
        ("REAL", "7700=AS 55=AAPL", "7696=0"),
        ("REAL", "7700=AS 55=ZVZZT 25017=1", "35=9 39=8 434=1 102=2 7695=P"),
        ("REAL", "7700=", "35=3 371=7700"),
        ("REAL", "7700=AS 60=", "35=3 371=60"),
    ],
)
async def test_purge(name, purge, answer):
    async with venue() as here:
        await (await here.client(name)).order({115: "AAAA"})
        has((await (await here.client(name, "fix_purge")).ask("F", tags(f"11= 7695=P {purge}")))[0], answer)


@pytest.mark.parametrize(("name", "answers"), [("REAL", 0), ("LAX", 1)])
@pytest.mark.parametrize("named", ["11=", "11=one"])
async def test_97_on_a_purge(name, answers, named):
    async with venue() as here:
        port, purge = await here.client(name, "fix_purge"), tags(f"7700=AS 7695=P 97=Y {named}")
        assert len(await port.ask("F", purge)) == 1
        assert len(await port.ask("F", purge)) == answers
        assert len(await port.ask("F", purge | {97: "N"})) == 1


@pytest.mark.parametrize(("name", "answer"), [("REAL", "35=9 7695=P"), ("LAX", "35=8")])
async def test_7695_that_is_outstanding(name, answer, monkeypatch):
    async with venue() as here:
        client, purge = await here.client(name), tags("7700=AS 7695=P 60=20160101-00:00:00")
        for _ in range(9):
            await client.order()
        first, second = [await here.client(name, "fix_purge", sub_id) for sub_id in "12"]
        monkeypatch.setattr(slices, "PART", 2)
        monkeypatch.setattr(here.exchange.sessions.shared.turn, "is_over", lambda: True)
        first.send("F", purge)
        second.send("F", purge)
        has((await second.news())[0], answer)
        has((await second.ask("F", purge))[0], "35=8 7696=0")


async def test_25017_locks_one_unit_and_a_reset_clears_all():
    async with venue() as here:
        client, port = await here.client(), await here.client(port="fix_purge")
        await port.ask("F", tags("7700=FML 115=REAL 25017=2"))
        has(await client.order(), "150=0")
        await port.ask("F", tags("7700=FML 115=REAL 25017=1"))
        has((await client.ask("D", ORDER))[-1], "150=8")
        has(await client.order({7692: "F"}), "150=0")
        assert here.rig.lockouts() == []
