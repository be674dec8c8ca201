"""`--clock wall`, `--start now` and `--date today`."""

import datetime
from zoneinfo import ZoneInfo

import pytest
from structlog.testing import capture_logs

from bzxsim import ApiError, Exchange, api
from engine.commands import Halt, RestrictShortSales
from engine.values.reasons import Refusal
from gateway.control import views
from gateway.control.routes import clock as routes
from gateway.errors import UserError
from gateway.hosting.logs import configure_logs
from gateway.settings.loading import load_settings
from tests.support import ROOT, command
from tests.system.rig import Rig

ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "5.00"}


def rig_of(settings=None, **flags):
    rig = Rig(settings, **{"date": None, "start": None, "speed": None} | flags)
    configure_logs(level="warning")
    return rig


def on_the_wall(settings=None, **flags):
    return rig_of(settings, clock="wall", **flags)


async def shown(rig):
    await rig.settle()
    status = views.status(rig.exchange)
    return f"{status.date} {status.time} {status.session}"


async def answer(rig, client, name, more=None):
    await rig.settle()
    client.request("D", {11: name} | ORDER | (more or {}))
    await rig.settle()
    return client.received[-1]


def open_names(rig, owner="fix:A"):
    return set(rig.exchange.market.open_names(owner))


@pytest.mark.parametrize("rules", [2016, 2026])
@pytest.mark.parametrize(
    ("utc", "eastern"),
    [
        ("2027-01-02T15:00Z", "2027-01-02 10:00:00 closed"),  # a Saturday after a holiday
        ("2027-01-05T05:30Z", "2027-01-05 00:30:00 closed"),
        ("2027-01-05T15:00Z", "2027-01-05 10:00:00 regular"),
        ("2027-01-06T03:00Z", "2027-01-05 22:00:00 closed"),
        ("2027-03-14T06:59Z", "2027-03-14 01:59:00 closed"),  # the clocks go forward a minute later
        ("2027-03-14T07:00Z", "2027-03-14 03:00:00 closed"),
        ("2027-03-15T13:30Z", "2027-03-15 09:30:00 regular"),
        ("2027-11-07T06:30Z", "2027-11-07 01:30:00 closed"),  # for the second time that night
        ("2027-11-08T14:29Z", "2027-11-08 09:29:00 pre_opening"),
    ],
)
async def test_market_time_is_eastern_time_whether_it_starts_then_or_wakes_then(wall, rules, utc, eastern):
    wall.set("2026-12-30T12:00-05:00")
    async with on_the_wall(rules=rules) as rig:
        wall.set(utc)
        assert await shown(rig) == eastern
    async with on_the_wall(rules=rules, market=True) as rig:
        assert await shown(rig) == eastern


async def test_a_closed_day_takes_logons_and_rejects_orders_and_the_next_open_one_trades(wall):
    wall.set("2027-01-02T10:00-05:00")
    async with on_the_wall() as rig:
        client = rig.connect("A")
        rejected = await answer(rig, client, "saturday")
        assert (client.received[0][35], rejected[150]) == ("A", "8")
        assert "the exchange is closed" in rejected[58]
        assert (await routes.move_clock(rig.exchange, api.ClockChange(by=0))).date == datetime.date(2027, 1, 2)
        wall.set("2027-01-04T10:00-05:00")
        assert (await answer(rig, client, "gtd", {59: 6, 126: "20270104-15:10:00"}))[150] == "0"
        wall.set("2027-01-04T10:09:59-05:00")
        await rig.settle()
        assert open_names(rig) == {"gtd"}
        wall.set("2027-01-04T10:10:00-05:00")
        await rig.settle()
        assert open_names(rig) == set()


async def test_the_first_order_after_a_suspension_meets_the_present(wall):
    wall.set("2027-01-04T10:00-05:00")
    async with on_the_wall(market=True, rules=2026) as rig:
        client = rig.connect("A")
        await rig.settle()
        wall.set("2027-01-09T10:00-05:00")
        client.request("D", {11: "saturday"} | ORDER)
        await rig.settle()
        assert (client.received[-1][150], client.received[-1][60][:17]) == ("8", "20270109-15:00:00")


@pytest.mark.parametrize("change", [{"by": 1}, {"to": "15:00"}, {"speed": 0}, {"speed": 1}, {"by": 0, "speed": 2}])
async def test_jumps_and_speeds_are_refused(wall, change):
    wall.set("2027-01-04T10:00-05:00")
    async with on_the_wall() as rig:
        with pytest.raises(Refusal, match="follows the wall clock"):
            await routes.move_clock(rig.exchange, api.ClockChange(**change))
        assert (await shown(rig), rig.exchange.clock.speed) == ("2027-01-04 10:00:00 regular", 1)


async def test_market_time_stands_still_while_the_system_clock_is_behind_it(wall, tmp_path):
    wall.set("2027-01-04T10:00-05:00")
    async with on_the_wall(data_dir=tmp_path) as rig:
        with capture_logs() as logged:
            for time in ("09:00", "09:30", "09:59"):
                wall.set(f"2027-01-04T{time}-05:00")
                assert await shown(rig) == "2027-01-04 10:00:00 regular"
        assert ["stands still" in line["event"] for line in logged] == [True]
        assert (await answer(rig, rig.connect("A"), "meanwhile"))[150] == "0"
    async with on_the_wall(data_dir=tmp_path) as rig:
        assert await shown(rig) == "2027-01-04 10:00:00 regular"
        wall.set("2027-01-04T10:01-05:00")
        assert await shown(rig) == "2027-01-04 10:01:00 regular"


async def test_the_second_of_a_rate_limit_ends_when_the_system_clock_steps_back():
    async with Rig() as rig:
        client = rig.connect("A")
        await rig.settle()
        session = client.connection.session
        assert [session.count_message() for _ in range(3)] == [1, 2, 3]
        session.shared.wall.now -= 3600 * 10**6
        assert session.count_message() == 1


async def test_a_restart_after_a_week_away(wall, tmp_path):
    wall.set("2027-01-11T10:00-05:00")
    flags = {"data_dir": tmp_path, "market": True, "order_states": "standard"}
    async with on_the_wall(**flags) as rig:
        client = rig.connect("A")
        client.connection.abort("to the plain port")
        await rig.settle()
        client.sent.clear()
        client.by_number.clear()
        client.log_on(rig, "fix_plain")
        lives = {
            "day": {59: 0},
            "gtc": {59: 1},
            "until-thursday": {59: 6, 432: "20270114"},
            "until-thursday-noon": {59: 6, 126: "20270114-17:00:00"},
            "until-february": {59: 6, 432: "20270201"},
        }
        for name, life in lives.items():
            assert (await answer(rig, client, name, life | {21: 1}))[150] == "0"
        owner = client.connection.owner
        await rig.exchange.queue.call(lambda: rig.exchange.holds.rules.add(api.HoldRule(count=1)))
        await answer(rig, client, "held", {21: 1})
        assert len(rig.exchange.holds.all()) == 1
        await rig.apply(Halt("TEST"))
        await rig.apply(RestrictShortSales("ZVZZT", True))
    wall.set("2027-01-18T12:00-05:00")  # Martin Luther King Day
    async with rig_of(**flags) as rig:  # the day keeps its clock
        market = rig.exchange.market
        assert rig.exchange.totals.commands < 100  # a day of the background market has 200,000 actions
        assert await shown(rig) == "2027-01-18 12:00:00 closed"
        assert open_names(rig, owner) == {"gtc", "until-february"}
        assert not rig.exchange.holds.all()
        assert (str(market.symbol("TEST").state), market.symbol("ZVZZT").short_sale_restricted) == ("halted", False)
        assert len(list(tmp_path.glob("*.log"))) == 3  # Friday's, and keep_days more
        wall.set("2027-01-19T10:00-05:00")
        assert await shown(rig) == "2027-01-19 10:00:00 regular"
        assert market.ranked(owner, "gtc") is not None
        assert market.open_names("market")


async def test_a_simulated_day_changes_to_the_wall_clock_unless_it_is_ahead(wall, tmp_path):
    async with Rig(data_dir=tmp_path):
        pass
    wall.set("2016-06-15T09:00-04:00")
    with pytest.raises(UserError, match="ahead of the wall clock, at 2016-06-15 10:00:00 Eastern"):
        await on_the_wall(data_dir=tmp_path).__aenter__()
    wall.set("2027-01-04T10:00-05:00")
    for flags, clock in (
        ({"clock": "wall"}, "wall"),
        ({"speed": 0}, "wall"),
        ({"clock": "simulated", "speed": 0}, "simulated"),
    ):
        async with rig_of(data_dir=tmp_path, **flags) as rig:
            assert (await shown(rig), views.status(rig.exchange).clock) == ("2027-01-04 10:00:00 regular", clock)


async def test_an_exchange_that_is_open_around_the_clock_has_no_gap_at_midnight(wall):
    wall.set("2027-01-04T23:59:59-05:00")
    async with on_the_wall(load_settings(ROOT / "config/outcomes.toml")) as rig:
        client = rig.connect("A")
        wall.set("2027-01-05T00:00-05:00")
        assert (await answer(rig, client, "midnight"))[150] == "2"


async def test_a_reset_stays_on_the_wall_clock(wall):
    wall.set("2027-01-04T10:00-05:00")
    async with on_the_wall() as rig:
        wall.set("2027-01-10T11:00-05:00")
        with pytest.raises(Refusal, match="cannot choose its start"):
            await routes.reset(rig.exchange, api.Reset("10:00"))
        await routes.reset(rig.exchange, api.Reset())
        assert await shown(rig) == "2027-01-10 11:00:00 closed"


@pytest.mark.parametrize("flag", [{"speed": 0}, {"start": "10:00"}, {"date": "2016-06-15"}])
def test_a_flag_that_sets_the_time_is_refused_but_a_setting_is_overruled(flag, tmp_path):
    ((name, value),) = flag.items()
    with pytest.raises(UserError, match=f"--{name} cannot go with --clock wall"):
        load_settings(clock="wall", **flag)
    (tmp_path / "file").write_text(f"{name} = {value!r}")
    assert getattr(load_settings(tmp_path / "file", clock="wall"), name) is None


@pytest.mark.parametrize(
    ("clock", "first", "after_a_reset"),
    [
        ("simulated", "2026-12-31 10:15:00 regular", "2027-01-05 11:00:00 regular"),
        ("wall", "2027-01-02 10:15:00 closed", "2027-01-05 11:00:00 regular"),
    ],
)
async def test_now_and_today_work_on_a_closed_day_and_with_a_stored_one(wall, tmp_path, clock, first, after_a_reset):
    (tmp_path / "file").write_text('date = "Today"\nstart = "now"')
    flags = {"clock": clock, "data_dir": tmp_path, "speed": None if clock == "wall" else 0}
    wall.set("2027-01-02T10:15-05:00")
    async with rig_of(load_settings(tmp_path / "file"), **flags) as rig:
        assert await shown(rig) == first
    wall.set("2027-01-05T11:00-05:00")
    async with rig_of(date="today", start="now", **flags) as rig:
        assert await shown(rig) == (after_a_reset if clock == "wall" else first)
        await routes.reset(rig.exchange, api.Reset())
        assert await shown(rig) == after_a_reset


@pytest.mark.parametrize("how", ["option", "mapping", "file"])
def test_the_library_and_the_commands(how, tmp_path):
    (tmp_path / "file").write_text('Clock = "wall"')
    options = {
        "option": {"clock": "wall"},
        "mapping": {"config": {"clock": "wall"}},
        "file": {"config": tmp_path / "file"},
    }
    eastern = ZoneInfo("America/New_York")
    before = datetime.datetime.now(eastern)
    with Exchange(**options[how]) as bzx:
        status = bzx.advance_by(0)
        then = datetime.datetime.combine(status.date, datetime.time.fromisoformat(status.time))
        assert before.replace(tzinfo=None) <= then <= datetime.datetime.now(eastern).replace(tzinfo=None)
        if how == "option":
            with pytest.raises(ApiError, match="follows the wall clock"):
                bzx.set_speed(0)
            assert ", wall clock" in command("clock", exchange=bzx).stdout
            assert "must control the clock" in command("scenario", "price-sliding", exchange=bzx).stderr
