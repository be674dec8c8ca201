"""Rules that fit only the requests with certain tags."""

import json
import urllib.request

import pytest

from bzxsim import ApiError, Rejected
from tests.in_process import command_here
from tests.support import picked


def kinds(client, fields):
    client.send("D", client.new_order(fields))
    return "".join(report[39] for report in client.until_quiet())


@pytest.mark.parametrize(
    ("when", "fitting", "others"),
    [
        ({1: "ACC7", 38: ">1000"}, [{1: "ACC7", 38: 1001}], [{1: "ACC7", 38: 1000}, {1: "acc7", 38: 2000}, {38: 2000}]),
        ({38: ">=200", 44: "<9"}, [{38: "200.0", 44: "8.99"}], [{38: 199, 44: 8}, {38: 200}]),
        ({5001: "<=-1.5"}, [{5001: "-1.50"}, {5001: -2}], [{5001: -1}, {5001: "low"}, {}]),
        ({44: "9.0"}, [{44: "9.0"}], [{44: "9.00"}]),
        ({448: "JO"}, [{453: "2\x01448=JO\x01448=AL"}], [{453: "1\x01448=AL"}]),
        ({50: "DESK", 100: "SMART"}, [{100: "SMART"}], [{100: "XNAS"}]),
    ],
    ids=str,
)
def test_an_autofill_rule_fits_by_the_tags_as_sent(configured, raw, when, fitting, others):
    table = ", ".join(f'{tag} = "{value}"' for tag, value in when.items())
    client = raw(configured(f"[[autofill]]\nwhen = {{ {table} }}"), port="fix_plain", header={50: "DESK"}).logged_on()
    assert [kinds(client, fields) for fields in fitting + others] == ["02"] * len(fitting) + ["0"] * len(others)


def test_a_hold_rule_goes_by_each_requests_own_tags(bzx):
    bzx.hold(reject=True, when={38: ">1000"})
    for client in (bzx.fix(), bzx.boe()):
        order = client.buy("ZVZZT", 1000, "9.00")
        with pytest.raises(Rejected):
            client.buy("ZVZZT", 1001, "9.00")
        with pytest.raises(Rejected):
            client.replace(order, shares=2000)
        assert client.replace(order, shares=500).kind == "replaced"


def test_an_order_of_the_api_has_tags_too(bzx):
    bzx.autofill(session="api", when={1: "ACC7", 54: 2})
    filled = [bzx.enter_order("ZVZZT", "sell", 100, "11.00", tags={1: name}).filled for name in ("ACC7", "ACC8")]
    assert filled == [100, 0]


def test_an_order_that_waited_behind_a_gap_keeps_its_tags(bzx, raw):
    bzx.autofill(when={5001: "fill"})
    client = raw(bzx).logged_on()
    early, late = (client.encode("D", client.new_order({5001: word})) for word in ("rest", "fill"))
    client.socket.sendall(late + early)
    assert [picked(each, 11, 39) for each in client.until_quiet()[1:]] == [("o2", "0"), ("o3", "0"), ("o3", "2")]


@pytest.mark.bzx(restartable=True)
def test_a_held_order_keeps_its_tags_and_a_kept_rule_its_when_through_a_kill(bzx):
    bzx.hold("order", count=1)
    bzx.autofill(when={5001: "fill"}, keep=True)
    bzx.fix().send_order("ZVZZT", "buy", 100, "9.00", tags={5001: "fill"})
    held = bzx.wait_for_held()
    bzx.restart(kill=True)
    assert [rule.when for rule in bzx.autofill_rules()] == [{5001: "fill"}]
    bzx.release(held)
    assert [order.state for order in bzx.blotter(state="all").orders] == ["filled"]


def test_answers_have_when_only_if_it_is_set(bzx):
    assert command_here("hold", "--when", "1=ACC7", "--when", "38>=1000", exchange=bzx).returncode == 0
    bzx.hold()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"http://{bzx.addresses['http']}/api/holds"
    ) as answer:
        assert [rule.get("when", "absent") for rule in json.load(answer)] == [{"1": "ACC7", "38": ">=1000"}, "absent"]


def test_a_bad_condition_is_refused(bzx):
    with pytest.raises(ApiError, match=r"OrderQty \(38\) needs a number after >"):
        bzx.autofill(when={38: ">many"})
    assert "--when takes a tag and a value" in command_here("autofill", "--when", "Account=A", exchange=bzx).stderr
    assert bzx.autofill_rules() == []
