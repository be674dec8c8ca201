"""Every way of adding a rule takes `keep`, and a rule without it looks as it does to a client that knows no `keep`."""

import json
import pickle

import msgspec
import pytest

from bzxsim import ApiError, api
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
        assert command(*line.split(), exchange=bzx).returncode == 0
    assert command("scenario", tmp_path / "s.toml", exchange=bzx).returncode == 0
    assert kept(bzx) == ([True, False] * 3, [True, False] * 3)
    bzx.reset()
    assert kept(bzx) == ([], [])


@pytest.mark.bzx(config={"autofill": [{"keep": True}, api.AutofillRule()], "holds": [api.HoldRule(keep=True), {}]})
def test_the_settings(bzx):
    assert kept(bzx) == ([True, False], [True, False])
