"""An account's `username` and `target_comp_id`."""

import pytest

from bzxsim import Exchange
from tests.support import picked

ACCOUNT = {"name": "RAW", "password": "sesame", "username": "alice", "target_comp_id": "VENUE"}
RIGHT = {553: "alice", 554: "sesame"}


@pytest.fixture(scope="module")
def guarded():
    with Exchange(config={"accounts": [ACCOUNT]}, wire=2026, start="10:00") as exchange:
        yield exchange


@pytest.mark.parametrize("port", ["fix", "fix_plain", "drop", "fix_purge"])
def test_both_must_match_and_a_refusal_changes_and_reveals_nothing(guarded, raw, port):
    client = raw(guarded, port=port, target="VENUE")
    assert picked(client.logon(RIGHT), 35, 49) == ("A", "VENUE")
    client.log_out()
    before = guarded.sessions().sessions
    for target, fields, cause in [
        ("VENUE", {554: "sesame"}, "Username (553) is missing"),
        ("VENUE", RIGHT | {553: "bob"}, "Username (553) is not"),
        ("BATS", RIGHT, "TargetCompID (56) is not"),
        ("OTHER", {553: "bob", 554: "wrong"}, "no account has"),
    ]:
        kind, text = picked(raw(guarded, port=port, target=target).logon(fields | {141: "Y"}), 35, 58)
        assert kind == "5" and cause in text
        assert not any(
            secret in text + guarded.sessions().refused[-1].reason for secret in ("alice", "sesame", "VENUE")
        )
    assert guarded.sessions().sessions == before


def test_our_python_clients_log_on(guarded):
    ids = {"sub_id": "PY", "password": "sesame", "username": "alice", "target_comp_id": "VENUE"}
    drop = guarded.drop_copy("RAW", **ids)
    guarded.fix("RAW", **ids).buy("ZVZZT", 100, "9.00")
    guarded.purge_port("RAW", "fix", **ids)
    assert drop.wait_for("accepted")


def test_a_stored_session_takes_a_new_target_even_in_resends(tmp_path, raw):
    with Exchange(data_dir=tmp_path, start="10:00") as bzx:
        client = raw(bzx).logged_on()
        client.order()
        client.log_out()
    with Exchange(data_dir=tmp_path, config={"accounts": [ACCOUNT]}) as bzx:
        client = raw(bzx, target="VENUE", sequence=4)
        assert picked(client.logon(RIGHT), 35, 34, 49) == ("A", "4", "VENUE")
        assert picked(client.ask("2", {7: 2, 16: 2}), 35, 34, 49) == ("8", "2", "VENUE")
