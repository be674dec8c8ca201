"""What a long answer can cost the others."""

from engine.values.terms import Side, Terms
from engine.view import MarketView
from gateway.sessions.fix.inquiries import long_answers
from gateway.sessions.fix.session import FixSession
from tests.gateway.market_data.subscriber import Subscriber
from tests.gateway.market_data.test_bounds import count_calls, logged_on
from tests.system.rig import Rig

STATUS = "584=s|585=7|"


async def with_orders(rig, name, count):
    [client] = await logged_on(rig, name)

    def script():
        for number in range(count):
            yield Terms(client.connection.owner, str(number), "ZVZZT", Side.BUY, 100, 90_000)

    await rig.exchange.queue.run(script())
    client.unread()
    return client


async def test_a_mass_status_chooses_its_orders_in_parts(monkeypatch):
    monkeypatch.setattr(long_answers, "_SHARE", 100)
    async with Rig() as rig:
        client = await with_orders(rig, "MANY", 2000)
        looks = count_calls(monkeypatch, MarketView, "order")
        client.send("AF", "584=s|585=1|55=TEST|")
        await rig.exchange.queue.caught_up()
        assert 0 < len(looks) < 1000
        await rig.settle()
        assert [m[58] for m in client.unread()] == ["no open orders"]


async def test_many_long_answers_delay_a_heartbeat_as_one_does(monkeypatch):
    monkeypatch.setattr(long_answers, "_SHARE", 20)
    async with Rig() as rig:
        clients, other = [await with_orders(rig, f"C{number}", 40) for number in range(10)], Subscriber(rig)
        for client in clients:
            client.send("AF", STATUS)
        await rig.exchange.queue.caught_up()
        reports = count_calls(monkeypatch, FixSession, "report_status")
        while len(reports) < 200:
            before = len(reports)
            other.send("1", "112=t|")
            await rig.exchange.queue.caught_up()
            assert (len(other.unread()), len(reports) - before <= 6) == (1, True)


async def test_a_long_answer_waits_for_its_reader_and_a_fault_in_it_costs_its_connection(monkeypatch):
    monkeypatch.setattr(long_answers, "_UNREAD_BYTES", 1000)
    async with Rig() as rig:
        client = await with_orders(rig, "SLOW", 1000)
        reports = count_calls(monkeypatch, FixSession, "report_status")
        client.connection.pause_writing()
        client.send("AF", STATUS)
        await rig.settle()
        assert 0 < len(reports) <= 200
        monkeypatch.setattr(FixSession, "report_status", lambda *_: 1 / 0)
        client.connection.resume_writing()
        while not client.connection.ended:
            await rig.exchange.queue.caught_up()
        assert client.connection not in long_answers._backlogs
