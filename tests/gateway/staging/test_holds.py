import pytest

from bzxsim import ApiError, Exchange
from bzxsim.api import HoldRule
from engine.values.reasons import Refusal
from gateway.staging.holds import kind_of
from scripts.load import Server
from tests.gateway.staging.conftest import Stage
from tests.system.rig import BoePeer, Rig


@pytest.mark.parametrize("port", ["fix", "fix_plain"])
def test_fills_around_a_held_cancel(stage, port):
    s = stage(port=port)
    s.order("X")
    s.post("holds", kinds=["cancel"])
    assert s.request("F", "Y", "X") == []
    assert s.fill("X", shares=300) == ["X: 1 1 1000 300 700"]
    assert s.act("pend", "Y") == ["Y/X: 6 6 1000 300 700"]
    assert s.fill("X") == ["X: 2 6 1000 1000 0"]
    assert s.act("release", "Y") == ["Y/X: reject 2 0"]


def test_requests_about_one_order_wait_in_line(stage):
    s = stage()
    s.order("X")
    s.post("holds", kinds=["replace"], count=1, pending=True)
    assert s.request("G", "Y", "X", {38: 800}) == ["Y/X: E E 1000 0 1000"]
    assert s.request("G", "Z", "Y", {38: 700}) + s.request("F", "C", "Z") == []
    assert s.order("other") == ["other: 0 0 1000 0 1000"]
    assert s.held() == ["Y", "Z", "C"]
    with pytest.raises(ApiError, match="waits behind 1"):
        s.act("release", "Z")
    assert s.act("reject", "Z") == ["Z/X: reject E 3"]
    assert s.act("pend", "C") == ["C/X: 6 6 1000 0 1000"]
    assert s.act("release", "Y") == ["Y/X: 5 6 800 0 800", "C/Y: 4 4 800 0 0"]
    assert s.held() == []


def test_a_held_order_is_pending_new_and_can_be_rejected_in_the_users_words(stage):
    s = stage()
    s.post("holds")
    assert s.order("X") == []
    assert s.request("H", "X", None) == ["X: A A 1000 0 1000"]
    assert s.act("pend", "X") == ["X: A A 1000 0 1000"]
    with pytest.raises(ApiError, match="already pending"):
        s.act("pend", "X")
    assert s.act("reject", "X", reason="M", text="too big") == ["X: 8 8 1000 0 0"]
    assert (s.messages[0][58], s.messages[0][103]) == ("M: too big", "3")
    assert "rejected,too big" in s.exchange.export("orders")


def test_a_hold_ends_in_market_time_and_the_newest_rule_that_fits_applies(stage):
    s = stage('[[holds]]\nseconds = 30\n[[holds]]\nsymbol = "TEST"\nreject = true\n[[holds]]\nsession = "ELSE"')
    assert s.order("X") == []
    assert s.order("T", {55: "TEST"}) == ["T: 8 8 1000 0 0"]
    assert s.post("clock", by=29.999) == []
    assert s.post("clock", by=10) == ["X: 0 0 1000 0 1000"]
    assert s.messages[0][60].endswith(":00:30.000")


def test_clearing_the_rules_releases_all_in_order_and_a_reset_restores_those_of_the_settings(stage):
    s = stage("[[holds]]\ncount = 3")
    assert s.order("X") + s.order("W") + s.request("F", "Y", "X") == []
    assert s.call("GET", "holds") == []
    s.call("DELETE", "holds")
    assert s.heard() == ["X: 0 0 1000 0 1000", "W: 0 0 1000 0 1000", "Y/X: 4 4 1000 0 0"]
    s.call("POST", "holds")
    s.order("V")
    s.exchange.reset()
    assert (s.held(), [rule["count"] for rule in s.call("GET", "holds")]) == ([], [3])


def test_past_the_limit_a_request_is_refused_and_other_sessions_go_on(stage, raw):
    s = stage("[[holds]]\n[limits]\nheld_requests = 2")
    assert s.order("a") + s.order("b") + s.order("c") == ["c: 8 8 1000 0 0"]
    assert s.messages[0][58] == "o: over the limit of 2 held requests"
    assert Stage(s.exchange, raw(s.exchange, "OTHER").logged_on()).order("d") == []


def test_a_resent_order_is_not_held_twice(stage):
    s = stage("[[holds]]")
    s.order("X")
    s.client.send("D", s.client.new_order({11: "X"}), {97: "Y"})
    assert (s.heard(), s.held()) == ([], ["X"])


def test_the_end_of_the_day_rejects_what_is_held(stage):
    s = stage("[[holds]]")
    s.order("X")
    assert s.post("clock", to="16:59:59") == []
    assert s.post("clock", to="17:00") == ["X: 8 8 1000 0 0"]


@pytest.mark.parametrize(("policy", "left"), [("none", ["X", "MOC"]), ("continuous", ["MOC"]), ("all", [])])
def test_a_disconnect_rejects_the_held_orders_that_it_would_have_cancelled(stage, policy, left):
    s = stage(f'[[holds]]\n[[accounts]]\nname = "OMS"\ncancel_on_disconnect = "{policy}"')
    s.order("X")
    s.order("MOC", {59: 7})
    s.client.log_out()
    assert s.held() == left


@pytest.mark.parametrize("snapshot_commands", [1, 1000])
def test_held_requests_outlive_a_kill(tmp_path, raw, snapshot_commands):
    (tmp_path / "s.toml").write_text(f"[journal]\nsnapshot_commands = {snapshot_commands}")
    flags = "--speed", "0", "--config", str(tmp_path / "s.toml")
    with Server(tmp_path, *flags) as server, Exchange(server.addresses["http"]) as bzx:
        s = Stage(bzx, raw(bzx).logged_on())
        s.order("X")
        s.post("holds", kinds=["cancel"], pending=True)
        s.post("holds", kinds=["order"], seconds=60)
        s.request("F", "Y", "X")
        s.order("W")
        s.post("clock", by=1)
        before = s.call("GET", "held")
    with Server(tmp_path, *flags) as server, Exchange(server.addresses["http"]) as bzx:
        s = Stage(bzx, raw(bzx, sequence=s.client.sequence).logged_on())
        assert s.call("GET", "held") == before
        assert s.fill("X", shares=100) == ["X: 1 6 1000 100 900"]
        assert s.post("clock", by=59) == ["W: 0 0 1000 0 1000"]
        assert s.act("release", "Y") == ["Y/X: 4 4 1000 100 0"]
        s.call("POST", "holds")
        s.order("V")
        assert s.call("GET", "held")[0]["id"] == "3"


async def test_a_boe_request_is_held_but_has_no_pending_report():
    async with Rig() as rig:
        holds, client = rig.exchange.holds, BoePeer("A")
        client.log_on(rig)
        holds.rules.add(HoldRule(pending=True))
        client.request("D", {11: "X", 55: "ZVZZT", 54: 1, 38: 100, 44: "9.00"})
        client.request("F", {41: "X"})
        await rig.settle()
        assert [(kind_of(each), each.pending) for each in holds.all()] == [("order", False), ("cancel", False)]
        with pytest.raises(Refusal, match="BOE has no pending"):
            await rig.exchange.queue.call(lambda: holds.pend(holds.named("1")))
        await rig.exchange.queue.call(holds.release_all)
        assert [(name, leaves) for name, _, leaves, *_ in client.reports()] == [("X", 100), ("X", 0)]


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("holds", {"kinds": ["status"]}, "must be cancel, order or replace"),
        ("holds", {"reason": "A"}, "add reject = true"),
        ("holds", {"reject": True, "reason": "b"}, "not a reason code"),
        ("held/9/release", {}, "no held request has the id '9'"),
    ],
)
def test_a_mistake_is_named(bzx, path, body, cause):
    with pytest.raises(ApiError, match=cause):
        bzx.request("POST", path, body)
