"""Flows at night, flows that fail, and the end of the calendar."""

import pytest
from structlog.testing import capture_logs

from bzxsim import api
from engine.values.schedule import HOUR, MINUTE, NEVER
from gateway.control import views
from gateway.control.routes import clock as routes
from gateway.errors import UserError
from gateway.settings.trading_days import eastern
from tests.system.rig import Rig


class Alarm:
    """It is due at each multiple of `every` that is still to come, so a time that is skipped is lost."""

    def __init__(self, every, fails=lambda: False):
        self.every, self.fails, self.rang = every, fails, []

    def next_due(self, market):
        return (market.now // self.every + 1) * self.every

    def act(self, market):
        self.rang.append(f"{eastern(market.now):%a %H:%M}")
        if self.fails():
            raise KeyError("a fault")
        yield from ()


class Stuck(Alarm):
    def next_due(self, market):
        return market.now


class Unreadable(Alarm):
    def next_due(self, market):
        self.rang.append("asked")
        raise KeyError("a fault")


async def move(rig, **change):
    return await routes.move_clock(rig.exchange, api.ClockChange(**change))


@pytest.mark.parametrize("how", ["jump", "run", "wall"])
async def test_a_flow_acts_through_the_night_and_the_weekend(wall, how):
    wall.set("2016-06-17T16:59-04:00")
    flags = {"date": "2016-06-17", "start": "16:59"}
    async with Rig(**{"clock": "wall", "date": None, "start": None, "speed": None} if how == "wall" else flags) as rig:
        rig.exchange.clock.flows.append(alarm := Alarm(12 * HOUR))  # midnight and noon in UTC
        if how == "jump":
            await move(rig, by=63 * 3600 + 60)
        elif how == "run":
            await move(rig, to="17:00", speed=1)
        wall.set("2016-06-20T08:00-04:00")
        while rig.exchange.market.day_ended or not alarm.rang:
            await rig.settle()
        assert alarm.rang == ["Fri 20:00", "Sat 08:00", "Sat 20:00", "Sun 08:00", "Sun 20:00", "Mon 08:00"]


async def test_a_failed_action_costs_only_itself():
    async with Rig() as rig:
        rig.exchange.clock.flows += [failing := Alarm(MINUTE, lambda: True), sound := Alarm(MINUTE)]
        with capture_logs() as logged:
            await move(rig, to="10:03")
        assert failing.rang == sound.rang == ["Wed 10:01", "Wed 10:02", "Wed 10:03"]
        assert len(logged) == 1


@pytest.mark.parametrize("kind", [Stuck, Unreadable])
async def test_a_flow_that_always_fails_neither_spins_nor_fills_the_log(kind):
    async with Rig(speed=1) as rig:
        rig.exchange.clock.flows.append(flow := kind(NEVER, lambda: True))
        with capture_logs() as logged:
            await rig.settle()
            status = await move(rig, by=86_400)
        assert (str(status.date), status.problem, len(logged)) == ("2016-06-16", None, 1)
        assert 24 < len(flow.rang) < 100  # it is still tried, once an hour in the end


async def test_a_step_ends_with_its_turn_but_always_makes_progress(monkeypatch):
    async with Rig() as rig:
        rig.exchange.clock.flows.append(alarm := Alarm(MINUTE))
        monkeypatch.setattr(rig.exchange.queue.turn, "is_over", lambda: True)
        before = rig.exchange.totals.batches
        await move(rig, to="10:05")
        assert rig.exchange.totals.batches - before == len(alarm.rang) == 5


@pytest.mark.parametrize("how", ["run", "jump"])
async def test_the_clock_stops_at_the_end_of_the_calendar(tmp_path, how):
    flags = {"date": "2099-12-31", "start": "16:59:59.999999", "data_dir": tmp_path, "speed": int(how == "run")}
    for _ in range(2):
        rig = Rig(**flags)
        with capture_logs() as logged:
            async with rig:
                if how == "jump":
                    await move(rig, to="23:00")
                await rig.settle()
                await rig.settle()
                status = views.status(rig.exchange)
                with pytest.raises(UserError, match="outside the calendar"):
                    await move(rig, by=86_400, speed=5)
                assert views.status(rig.exchange) == status
        assert (status.speed, status.session) == (0, "closed")
        assert "the calendar ends with 2099-12-31" in status.problem
        assert [line["event"] for line in logged] == ["the clock has stopped"]
    async with Rig(**flags | {"speed": 0}) as rig:
        assert (await routes.reset(rig.exchange, api.Reset("10:00"))).problem is None


async def test_a_daily_reset_does_not_wait_for_holds_that_keep_failing(monkeypatch):
    async with Rig(reset_at="10:30") as rig:
        client, stuck = rig.connect("A"), Stuck(NEVER, lambda: True)
        await rig.settle()
        monkeypatch.setattr(rig.exchange.holds, "next_due", stuck.next_due)
        monkeypatch.setattr(rig.exchange.holds, "act", stuck.act)
        await move(rig, to="10:30")
        assert [message[35] for message in client.received] == ["A", "5"]
