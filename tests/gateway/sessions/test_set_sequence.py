"""Setting a session's numbers, after the contract of a shared exchange and FIX's rules for resends."""

import pytest

from bzxsim import ApiError, Exchange
from bzxsim.api import SequenceNumbers
from gateway.control.routes.sessions import set_sequence
from gateway.sessions.fix import numbering
from tests.support import command, picked
from tests.system.rig import Rig


def resent(client, first=1):
    """Each message as its number, and its ClOrdID or else where its gap fill leads."""
    client.send("2", {7: first, 16: 0})
    return [(int(each[34]), each.get(11) or int(each[36])) for each in client.until_quiet()]


def test_a_great_jump_is_gap_filled_and_outlives_a_kill(raw, tmp_path):
    with Exchange(restartable=True, data_dir=tmp_path, start="10:00") as bzx:
        client = raw(bzx).logged_on()
        client.order({11: "old"})
        assert bzx.set_sequence("RAW", next_outgoing=2_000_000_000).next_incoming == 3
        assert client.order({11: "new"})[34] == "2000000000"
        bzx.set_sequence("RAW", next_incoming=70)
        bzx.restart(kill=True)
        client = raw(bzx, sequence=70)
        assert client.logon()[34] == "2000000001"
        assert resent(client) == [
            (1, 2),
            (2, "old"),
            (3, 2_000_000_000),
            (2_000_000_000, "new"),
            (2_000_000_001, 2_000_000_002),
        ]
        assert sum(each.stat().st_size for each in tmp_path.rglob("*")) < 1_000_000


def test_a_number_that_is_used_again_resends_the_newer_message(bzx, raw):
    client = raw(bzx).logged_on()
    for name in "abc":
        client.order({11: name})
    bzx.set_sequence("RAW", next_outgoing=3)
    assert client.order({11: "B"})[34] == "3"
    bzx.set_sequence("RAW", next_outgoing=7)
    assert resent(client, 2) == [(2, "a"), (3, "B"), (4, "c"), (5, 7)]
    client.sequence = 1
    assert client.logon({141: "Y"})[34] == "1"
    assert resent(client) == [(1, 2)]


def test_messages_behind_a_gap_go_on_from_the_new_number(bzx, raw):
    client = raw(bzx).logged_on()
    client.sequence = 10
    assert client.order({11: "skipped"})[35] == "2"
    client.send("D", client.new_order({11: "waited"}))
    assert client.ask("2", {7: 1, 16: 1})[35] == "4"  # by now the order has been read
    bzx.set_sequence("RAW", next_incoming=11)
    assert [each[11] for each in client.until_quiet()] == ["waited"]
    assert bzx.sessions().sessions[0].problem is None


def test_the_client_is_not_blamed(bzx, raw):
    client = raw(bzx).logged_on()
    client.order()
    bzx.set_sequence("RAW", next_outgoing=50, next_incoming=1)
    client.sequence = 1
    for _ in range(3):
        client.order({11: f"again{client.sequence}"})
    client.log_out()
    bzx.set_sequence("RAW", next_incoming=90)
    assert "too low" in raw(bzx, sequence=5).logon()[58]
    bzx.set_sequence("RAW", next_outgoing=2)
    assert "too high" in raw(bzx, sequence=90).logon({789: 55})[58]
    assert bzx.review().findings == []


async def test_numbers_that_are_still_on_the_queue_do_not_undo_it():
    async with Rig() as rig:
        client = rig.connect("A")
        await rig.settle()

        def read_ahead_and_set():
            client.send("1", {112: "early"})
            set_sequence(rig.exchange, "A", SequenceNumbers(next_incoming=40))

        await rig.exchange.queue.call(read_ahead_and_set)
        assert client.received[-1][112] == "early"
        assert client.connection.session.record.next_incoming == 40


async def test_what_is_kept_is_bounded(monkeypatch):
    monkeypatch.setattr(numbering, "MOST_SPANS", 5)
    async with Rig() as rig:
        client = rig.connect("A")
        await rig.settle()
        for number in range(10, 300, 10):
            body = SequenceNumbers(next_outgoing=number)
            await rig.exchange.queue.call(lambda body=body: set_sequence(rig.exchange, "A", body))
            client.send("1", {112: "x"})
            await rig.settle()
        assert len(rig.journal.state.tables.spans.rows["fix:A"]) == 5


def test_a_refusal_changes_nothing_and_boe_has_only_an_incoming_number(bzx, raw):
    raw(bzx).logged_on()
    boe, before = bzx.boe("B"), bzx.sessions()
    for name, numbers, cause in [
        ("RAW", {}, "give next_incoming"),
        ("RAW", {"next_incoming": 9, "next_outgoing": 0}, "next_outgoing"),
        ("B", {"next_incoming": 9, "next_outgoing": 9}, "is for FIX"),
        ("NOBODY", {"next_incoming": 9}, "no session is named"),
    ]:
        with pytest.raises(ApiError, match=cause):
            bzx.set_sequence(name, **numbers)
    assert bzx.sessions() == before
    bzx.set_sequence("B", next_incoming=9)
    with pytest.raises(ConnectionError, match="not above the last, 8"):
        boe.buy("ZVZZT", 100, "9.00")


def test_the_command_and_the_scenario_steps(bzx, raw, tmp_path):
    client = raw(bzx).logged_on()
    assert "needs --next-incoming" in command("sessions", "sequence", "RAW", exchange=bzx).stderr
    (steps := tmp_path / "s.toml").write_text(
        "[[step]]\nset_sequence = { next_outgoing = 30 }\n[[step]]\ndelete_session = { session = 'RAW' }"
    )
    assert command("scenario", steps, "--api", bzx.addresses["http"]).returncode == 0
    assert picked(client.receive(), 35, 34) == ("5", "30")
    assert bzx.sessions().sessions == []
