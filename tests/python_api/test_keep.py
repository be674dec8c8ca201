"""Every way of adding a rule takes `keep`, and a rule without it looks as it does to a client that knows no `keep`."""

import itertools
import json
import pickle

import msgspec
import pytest

from bzxsim import ApiError, Exchange, Rejected, api
from tests.in_process import command_here
from tests.support import command

KEYS = {
    "autofill": ["session", "symbol", "percent", "slices", "seconds"],
    "holds": ["kinds", "session", "symbol", "count", "pending", "seconds", "reject", "reason", "text"],
}


def kept(bzx):
    return [rule.keep for rule in bzx.autofill_rules()], [rule.keep for rule in bzx.holds()]


@pytest.mark.parametrize("path", KEYS)
def test_only_a_kept_rule_has_the_key_on_the_wire(bzx, path):
    for body in ({}, {"keep": False}, {"keep": True}):
        answer = bzx.request("POST", path, body)
    assert answer == bzx.request("GET", path)
    assert list(map(list, json.loads(answer))) == [KEYS[path], KEYS[path], [*KEYS[path], "keep"]]
    with pytest.raises(ApiError, match="keep must be true or false, not 'soon'"):
        bzx.request("POST", path, {"keep": "soon"})


@pytest.mark.parametrize("kind", [api.AutofillRule, api.HoldRule])
def test_in_python_it_is_a_plain_bool(kind):
    unkept = kind(keep=True)
    unkept.keep = False
    copies = msgspec.structs.replace(kind(keep=True), keep=False), pickle.loads(pickle.dumps(kind()))
    for rule in (kind(), kind(keep=False), unkept, *copies):
        assert rule.keep is False
        assert rule == kind() != kind(keep=True)
        assert b"keep" not in msgspec.json.encode(rule)


def test_the_methods_the_commands_and_the_steps(bzx, tmp_path):
    (tmp_path / "s.toml").write_text("[[step]]\nautofill = [{ keep = true }, {}]\nhold = [{ keep = true }, {}]")
    for keep in (True, False):
        bzx.autofill(keep=keep)
        bzx.hold(keep=keep)
    for line in ("autofill --keep", "autofill add", "hold --keep", "hold all"):
        assert command_here(*line.split(), exchange=bzx).returncode == 0
    assert command("scenario", tmp_path / "s.toml", exchange=bzx).returncode == 0
    assert kept(bzx) == ([True, False] * 3, [True, False] * 3)
    bzx.reset()
    assert kept(bzx) == ([], [])


@pytest.mark.bzx(config={"autofill": [{"keep": True}, api.AutofillRule()], "holds": [api.HoldRule(keep=True), {}]})
def test_the_settings(bzx):
    assert kept(bzx) == ([True, False], [True, False])


@pytest.mark.parametrize("kill", [True, False])
@pytest.mark.bzx(restartable=True)
def test_a_kept_rule_outlives_a_restart_with_what_is_left_of_its_count(bzx, kill):
    bzx.autofill(percent=10)
    bzx.autofill(percent=50, keep=True)
    bzx.hold("order", count=1, reject=True, text="used up", keep=True)
    bzx.hold("order", count=3, symbol="ZVZZT", reject=True, text="kept", keep=True)
    bzx.hold("cancel")
    client = bzx.fix("A")
    assert texts(client, "ZBZX", "ZVZZT") == ["used up", "kept"]
    bzx.restart(kill=kill)
    assert bzx.autofill_rules() == [api.AutofillRule(percent=50, keep=True)]
    assert [(rule.text, rule.count) for rule in bzx.holds()] == [("kept", 2)]
    client.reconnect()
    assert texts(client, "ZVZZT", "ZVZZT", "ZVZZT") == ["kept", "kept", None]
    bzx.restart(kill=kill)
    assert bzx.holds() == []


@pytest.mark.parametrize("end", [lambda bzx: bzx.reset(), lambda bzx: (bzx.clear_holds(), bzx.clear_autofill())])
@pytest.mark.bzx(restartable=True)
def test_a_kept_rule_that_was_ended_does_not_return(bzx, end):
    bzx.autofill(keep=True)
    bzx.hold(keep=True)
    end(bzx)
    bzx.restart(kill=True)
    assert kept(bzx) == ([], [])


def test_a_restart_renews_a_rule_of_the_settings_unless_it_is_kept_and_unchanged(tmp_path):
    def counts_left(kept_count, *symbols):
        holds = [
            {"symbol": "ZVZZT", "count": kept_count, "reject": True, "keep": True},
            {"symbol": "ZBZX", "count": 2, "reject": True},
        ]
        with Exchange(data_dir=tmp_path, config={"holds": holds}) as bzx:
            texts(bzx.fix(f"C{next(names)}"), *symbols)
            return [rule.count for rule in bzx.holds()]

    names = itertools.count()
    assert counts_left(2, "ZVZZT", "ZBZX") == [1, 1]
    assert counts_left(2) == [1, 2]
    assert counts_left(2, "ZVZZT") == [2]
    assert counts_left(2) == [2]
    assert counts_left(3) == [3, 2]


def texts(client, *symbols):
    """For an order in each symbol, the text of its rejection, or None."""
    found = []
    for symbol in symbols:
        try:
            client.buy(symbol, 100, "1.00")
            found.append(None)
        except Rejected as rejected:
            found.append(rejected.report.text.removeprefix("A: "))
    return found
