"""Rule 11.23(d) and (e)."""

import pytest

from engine import commands as c
from engine.commands import ExtensionCause as Cause
from engine.snapshot import capture
from engine.values.listing import SecurityType
from engine.values.reasons import Refusal
from engine.values.schedule import MINUTE, SECOND
from engine.values.terms import Peg, Prevention, PreventionMode, Routing, TimeInForce
from tests.engine.harness import FOK, GTD, GTX, IOC, ON_CLOSE, ON_OPEN, RHO, Market, only, units


def quote_only(time="11:00", **options):
    m = Market(time, **options)
    m.halt()
    m.resume()
    return m


def test_a_halt_from_start_to_end():
    m = Market("11:00")
    m.away("9.90", "10.30")
    m.sell("resting", 100, "10.20")
    assert m.halt() == ["status halted"]
    assert (m.security.bids.away, m.security.asks.away) == (None, None)
    assert m.buy("early", 100, "10.20") == ["early rejected: halted"]
    assert m.buy("moc", 100, None, ON_CLOSE) == ["moc accepted"]
    assert m.resume() == ["notice scheduled", "status quote_only", "update halt 10.00 0x0 indicative 0.00 only 0.00"]
    assert m.buy("queued", 300, "10.25") == ["queued accepted 10.25/unseen"]
    assert m.buy("ioc", 100, "10.10", IOC) == ["ioc accepted 10.10/unseen"]
    assert m.buy("moo", 100, None, ON_OPEN) == ["moo rejected: halted"]
    m.buy("gone", 100, "10.25")
    assert m.cancel("gone") == ["gone cancelled: user"]
    assert len(m.to("11:04:59", updates=True)) == 59
    assert m.to("11:05") == [
        "resting filled 100 at 10.20",
        "queued filled 100 at 10.20",
        "execute resting 100 at 10.20",
        "summary halt 100 at 10.20",
        "ioc cancelled: expired",
        "status trading",
        "add queued 200 at 10.25",
    ]
    assert list(m.engine.ledger.members["me"].open) == ["moc", "queued"]


def test_a_halt_auction_has_no_collar_and_breaks_ties_by_the_sale_before_the_halt():
    m = Market("11:00")
    m.tape("20.00")
    m.halt()
    m.tape("29.00")
    m.resume()
    m.buy("b", 100, "30.00")
    m.sell("s", 100, "25.00")
    assert only("summary", m.to("11:05")) == ["summary halt 100 at 25.00"]


@pytest.mark.parametrize(("edition", "shares"), [(2011, "500x200"), (2012, "200x200")])
def test_only_the_lesser_share_figure_is_published_from_2012(edition, shares):
    m = quote_only(edition=edition)
    m.buy("b", 500, "10.00")
    m.sell("s", 200, "10.00")
    assert m.to("11:00:05", updates=True) == [f"update halt 10.00 {shares} indicative 10.00 only 10.00"]


def test_unmatched_market_orders_extend_until_the_operator_runs_it():
    m = quote_only()
    m.buy("m", 200)
    m.sell("s", 100, "10.00")
    assert m.to("11:10") == ["notice market_orders 300 s", "status quote_only"] * 2
    assert m.apply(c.MoveAuction("XYZ", None))[-3:] == [
        "summary halt 100 at 10.00",
        "m cancelled: expired",
        "status trading",
    ]


@pytest.mark.parametrize(
    ("first", "then", "when", "extended"),
    [
        ("10.00", "11.00", "11:04:45.5", True),
        ("10.00", "10.99", "11:04:45.5", False),
        ("10.00", "11.00", "11:04:44", False),
        ("2.00", "2.49", "11:04:59", False),
        ("2.00", "1.50", "11:04:59", True),
    ],
)
def test_a_late_move_of_ten_percent_and_fifty_cents_extends(first, then, when, extended):
    m = quote_only()
    m.buy("b", 100, first)
    m.sell("s", 100, first)
    m.to(when)
    m.replace("b", "b2", price=then)
    m.replace("s", "s2", price=then)
    assert ("notice price_move 300 s" in m.to("11:05")) == extended


def test_halted_across_the_open():
    m = Market("09:00")
    m.buy("moo", 100, None, ON_OPEN)
    m.buy("rho", 100, "10.00", RHO)
    m.buy("withdrawn", 100, None, ON_OPEN)
    m.halt()
    assert m.to("09:29", updates=True) == []
    assert m.cancel("withdrawn") == ["withdrawn cancelled: user"]
    assert m.to("09:30") == ["summary opening 0 at 10.00", "moo cancelled: expired"]
    m.resume()
    m.sell("s", 100, "10.00")
    assert only("rho", m.to("09:35")) == ["rho filled 100 at 10.00"]


def test_a_reopening_before_the_open_leaves_rho_orders_for_it():
    m = quote_only("09:00")
    m.buy("rho", 100, "10.00", RHO)
    m.sell("s", 100, "10.00")
    assert m.to("09:05") == ["summary halt 0 at 10.00", "status trading", "add s 100 at 10.00"]
    assert only("summary", m.to("09:30")) == ["summary opening 100 at 10.00"]


def test_halted_again_in_the_quote_only_period():
    m = quote_only()
    m.buy("b", 100, "10.00")
    m.sell("s", 100, "10.00")
    assert m.halt() == ["status halted"]
    assert m.to("11:30", updates=True) == []
    m.resume()
    assert only("summary", m.to("11:35")) == ["summary halt 100 at 10.00"]


def test_halted_across_the_close_and_overnight():
    m = Market("15:00")
    m.tape("10.30")
    m.buy("moc", 100, None, ON_CLOSE)
    m.buy("day", 100, "10.00")
    m.halt()
    assert m.to("16:00", updates=True) == [
        "summary closing 0 at 10.30",
        "moc cancelled: expired",
        "day cancelled: expired",
        "delete day",
    ]
    assert m.next_day() == ["status halted"]
    m.resume()
    assert m.to("08:05") == ["summary halt 0 at 10.30", "status trading"]


@pytest.mark.parametrize(
    ("time", "edition", "state"),
    [("15:49:59", 2016, "halted"), ("15:50", 2014, "quote_only"), ("15:50", 2012, "halted")],
)
def test_a_halt_in_the_last_ten_minutes_calls_a_volatility_close(time, edition, state):
    m = Market(time, edition=edition)
    m.halt()
    assert m.status.state == state


def test_the_volatility_closing_auction():
    m = Market("15:45")
    m.tape("10.10")
    m.buy("hidden first", 100, "10.50", GTX, hidden=True)
    m.buy("shown later", 100, "10.50", GTX)
    m.buy("moc", 100, None, ON_CLOSE)
    m.to("15:56")
    assert m.halt() == [
        "status halted",
        "notice scheduled",
        "status quote_only",
        "update volatility_closing 10.10 0x0 indicative 0.00 only 0.00",
    ]
    assert m.buy("tardy", 100, None, ON_CLOSE) == ["tardy rejected: administrative"]
    assert m.cancel("moc") == ["moc cancelled: user"]
    with pytest.raises(Refusal, match="never extended"):
        m.apply(c.Extend("XYZ", Cause.OPERATOR))
    m.sell("s", 100, "9.00")
    m.buy("day", 100, "9.00")
    m.buy("gtx", 100, "9.00", GTX)
    assert m.to("16:00") == [
        "hidden first filled 100 at 10.10",
        "s filled 100 at 10.10",
        "trade 100 at 10.10",
        "summary volatility_closing 100 at 10.10",
        "day cancelled: expired",
        "status trading",
        "add gtx 100 at 9.00",
    ]
    assert m.status.official_close == units("10.10")


def test_unmatched_market_orders_do_not_extend_a_volatility_close():
    m = Market("15:55")
    m.halt()
    m.buy("m", 100)
    assert m.to("16:00") == ["summary volatility_closing 0 at 10.00", "m cancelled: expired", "status trading"]


@pytest.mark.parametrize(
    ("resumed", "unmatched", "kinds"),
    [
        ("15:48", False, ["halt", "closing"]),
        ("15:48", True, ["volatility_closing"]),
        ("15:55", False, ["volatility_closing"]),
    ],
)
def test_an_earlier_halt_keeps_its_auction_unless_it_runs_into_the_close(resumed, unmatched, kinds):
    m = Market("15:40")
    m.halt()
    m.to(resumed)
    m.resume()
    if unmatched:
        m.buy("m", 100)
    assert [line.split()[1] for line in only("summary", m.to("16:30"))] == kinds


def test_before_2014_a_halt_auction_may_run_after_the_close():
    m = quote_only("15:57", edition=2012)
    assert only("summary", m.to("16:30")) == ["summary closing 0 at 10.00", "summary halt 0 at 10.00"]


def test_an_unlisted_symbol_resumes_with_no_auction():
    m = Market(listed=False)
    m.halt()
    assert m.resume() == ["status trading"]


def test_an_ipo_has_a_seeded_random_tail_and_opens_nearest_the_issue_price():
    tails = set()
    for seed in (1, 1, 2, 3, 4):
        m = Market(seed=seed)
        m.ipo("20.00")
        tails.add((seed, m.status.reopening.at - m.time("10:15")))
    assert len(tails) == 4
    assert len({tail for _, tail in tails}) > 1
    assert all(0 < tail <= 30 * SECOND for _, tail in tails)
    m.buy("b", 100, "40.00")
    m.sell("s", 100, "30.00")
    assert only("summary", m.to("10:16")) == ["summary ipo 100 at 30.00"]
    assert m.status.official_open == units("30.00")


@pytest.mark.parametrize(("edition", "summary"), [(2011, "300 at 23.00"), (2012, "100 at 21.00")])
def test_an_etp_ipo_is_collared_from_2012(edition, summary):
    m = Market(edition=edition)
    m.ipo("20.00", SecurityType.ETP, "10:20")
    m.buy("b", 300, "24.00")
    m.sell("near", 100, "21.00")
    m.sell("far", 200, "23.00")
    assert only("summary", m.to("10:20")) == [f"summary ipo {summary}"]


def test_a_2016_etp_quotes_from_eight_takes_on_open_orders_and_opens_at_half_past_nine():
    m = Market("08:00")
    m.ipo("20.00", SecurityType.ETP)
    m.to("09:29")
    assert m.buy("moo", 100, None, ON_OPEN) == ["moo accepted"]
    m.sell("s", 100, "20.00")
    m.sell("withdrawn", 100, "20.00", ON_OPEN)
    assert m.cancel("withdrawn") == ["withdrawn cancelled: user"]
    assert only("summary", m.to("09:30")) == ["summary ipo 100 at 20.00"]


def test_before_2016_an_ipo_rejects_on_open_orders():
    m = Market("09:20", edition=2014)
    m.ipo()
    assert m.buy("moo", 100, None, ON_OPEN) == ["moo rejected: halted"]


def test_orders_wait_for_an_announced_quote_only_period():
    m = Market()
    assert m.ipo(start="10:30", period=30 * MINUTE) == ["notice scheduled", "status halted"]
    assert m.buy("b", 100, "10.00") == ["b rejected: halted"]
    assert m.to("10:30") == ["status quote_only"]
    assert m.time("11:00") < m.status.reopening.at <= m.time("11:00:30")


@pytest.mark.parametrize(
    ("price", "tif", "more"),
    [
        (None, None, {"stop_price": "11.00"}),
        ("11.00", None, {"stop_price": "11.00"}),
        *((None, None, {"peg": peg, "hidden": True}) for peg in Peg if peg is not Peg.MARKET_MAKER),
        (None, None, {"peg": Peg.MARKET_MAKER, "routing": Routing.POST_ONLY}),
        ("10.00", None, {"hidden": True, "min_shares": 100}),
        ("10.00", None, {"discretion": "0.05"}),
        (None, ON_CLOSE, {}),
        ("10.00", ON_CLOSE, {}),
        ("10.00", ON_CLOSE, {"late": True}),
        ("10.00", FOK, {}),
        ("10.00", GTD, {"expires_at": Market().time("15:59:59")}),
    ],
)
def test_a_corporate_ipo_rejects(price, tif, more):
    m = Market()
    m.ipo()
    assert m.buy("a", 100, price, tif, **more) == ["a rejected: administrative"]
    assert m.events[0].text.startswith("a corporate IPO takes no")


def test_a_corporate_ipo_converts_and_ignores_for_good():
    m = Market()
    m.ipo(at="10:20")

    def handling(*order, **more):
        m.buy(f"o{len(m.names)}", 500, *order, **more)
        return m.events[0].terms.handling

    assert handling(None, IOC).time_in_force is ON_OPEN
    assert handling("10.00", IOC).time_in_force is ON_OPEN
    assert handling("10.00", RHO).time_in_force is TimeInForce.DAY
    assert handling(None, RHO).time_in_force is RHO
    assert handling("10.00", GTD, expires_at=m.time("16:00")).time_in_force is GTD
    plain = handling("10.00")
    assert handling("10.00", routing=Routing.ROUTABLE, attribution="MPID", iso=True) == plain
    assert handling("10.00", routing=Routing.PARTIAL_POST_ONLY, max_remove_percent=50) == plain
    assert handling("10.00", routing=Routing.POST_ONLY) == plain
    assert handling("10.00", max_floor=200, display_range=100).display_range == 0


def test_match_trade_prevention_waits_until_the_ipo_auction_is_over():
    m, marked = Market(), Prevention(PreventionMode.CANCEL_NEWEST, "F/me")
    m.ipo(at="10:20")
    m.buy("b", 200, "10.00", prevention=marked)
    m.sell("s", 100, "10.00", prevention=marked)
    assert only("summary", m.to("10:20")) == ["summary ipo 100 at 10.00"]
    assert m.sell("again", 100, "10.00", prevention=marked)[-1] == "again cancelled: match_trade_prevention"


@pytest.mark.parametrize("cause", [Cause.UNDERWRITER, Cause.SYSTEMS, Cause.OPERATOR])
def test_an_ipo_is_extended_on_request(cause):
    m = Market()
    m.ipo(at="10:20")
    assert m.apply(c.Extend("NEW", cause, 90 * SECOND)) == [f"notice {cause} 90 s", "status quote_only"]
    assert only("summary", m.to("10:21:29")) == []
    assert only("summary", m.to("10:21:30")) == ["summary ipo 0 at 10.00"]


def test_a_suspended_halt_auction_leaves_the_symbol_halted():
    m = quote_only()
    assert m.apply(c.SuspendAuction("XYZ")) == ["notice suspended", "status halted"]
    assert m.to("12:00", updates=True) == []


@pytest.mark.parametrize(
    ("edition", "prepare", "command", "why"),
    [
        (2016, [], c.Resume("XYZ"), "not halted"),
        (2016, [], c.Resume(None), "no symbol is halted"),
        (2016, [c.Halt("XYZ")], c.Halt("XYZ"), "already halted"),
        (2016, [c.Halt("XYZ")], c.Resume("XYZ", 1), "must be after"),
        (2016, [], c.Halt("NOPE"), "unknown symbol"),
        (2016, [], c.AnnounceIpo("XYZ", SecurityType.STOCK, 100), "already exists"),
        (2016, [], c.AnnounceIpo("NEW", SecurityType.STOCK, 100), "between 09:30:00 and 16:00:00"),
        (2016, [], c.AnnounceIpo("NEW", SecurityType.STOCK, 100, period=31 * MINUTE), "15 to 30"),
        (2014, [], c.AnnounceIpo("NEW", SecurityType.ETP, 100), "between 09:30:00"),
        (2016, [], c.Extend("XYZ", Cause.OPERATOR), "no Quote-Only Period"),
        (2016, [c.Halt("XYZ"), c.Resume("XYZ")], c.Extend("XYZ", Cause.UNDERWRITER), "only an IPO"),
        (
            2014,
            [c.AnnounceIpo("NEW", SecurityType.STOCK, 100, auction_at=Market().time("10:00"))],
            c.Extend("NEW", Cause.SYSTEMS),
            "came in 2016",
        ),
    ],
)
def test_a_senseless_command_says_why_and_changes_nothing(edition, prepare, command, why):
    m = Market("09:00", edition=edition)
    for step in prepare:
        m.apply(step)
    before = repr(capture(m.engine))
    with pytest.raises(Refusal, match=why):
        m.apply(command)
    assert repr(capture(m.engine)) == before
