import json
import re

import pytest

from bzxsim.wire import fix
from tests.in_process import command_here
from tests.support import command

pytestmark = pytest.mark.bzx(start="10:00", any_symbol=True, order_states="standard")


@pytest.fixture
def run(bzx):
    def run(line, code=0):
        result = command_here(*line.split(), exchange=bzx)
        assert result.returncode == code, result.stderr
        return result.stderr if code else result.stdout

    return run


def test_fill_and_correct(bzx, run):
    me, other = bzx.fix("ME", plain="4.4"), bzx.fix()
    order = me.buy("ACME", 300, "10", client_order_id="A")
    other.buy("ACME", 300, "10", client_order_id="A")
    assert "200 filled at 9.99, 100 left" in run(f"fill {order.order_id} 200 9.99")
    assert "100 ACME at 9.98, corrected" in run(f"correct {me.wait_for('fill').execution_id} 9.98 --shares 100")
    assert "add --session" in run("fill --client-order-id A", 1)
    assert ", 0 left" in run("fill --client-order-id A --session ME")


def test_rules_are_added_listed_and_cleared(bzx, run):
    assert json.loads(run("autofill --symbol ACME --percent 0"))["percent"] == 0
    assert len(run("autofill add").splitlines()) == len(run("autofill").splitlines()) == 2
    assert json.loads(run("hold cancel replace --seconds 0"))["seconds"] == 0
    assert [json.loads(line)["kinds"] for line in run("hold all").splitlines()] == [
        ["cancel", "replace"],
        ["order", "cancel", "replace"],
    ]
    assert (run("autofill clear"), run("hold clear"), bzx.autofill_rules(), bzx.holds()) == ("", "", [], [])


def test_held_requests_and_their_names_in_the_log(bzx, run):
    me = bzx.fix("ME")
    bzx.hold()
    first, second = (me.send_order("ACME", "buy", 100, "10", client_order_id=name) for name in "AB")
    bzx.wait_for_held(client_order_id="B")
    assert re.search(r"1 +order +ME +ACME +A +A +yes", run("held pend 1"))
    assert [each["id"] for each in json.loads(run("held --limit 1 --json"))] == ["1"]
    assert run("held --limit 0") == ""
    assert [each["id"] for each in json.loads(run("held release --client-order-id A --json"))] == ["2"]
    assert run("held reject 2 --reason H --text closed") == "nothing is held\n"
    assert (me.answer(first).kind, me.answer(second).reason) == ("accepted", "H")
    assert "ExecType(150)=A(PendingNew)" in run("log ME")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fill", "name one order, by its OrderID or its ClOrdID"),
        ("fill --client-order-id A", "no order has the OrderID or ClOrdID 'A'"),
        ("autofill clear --symbol ACME", "--symbol is for a new rule"),
        ("autofill --percent 101", "percent"),
        ("hold cancel clear", "stand alone"),
        ("hold order --text no", "reject"),
        ("held release", "name one held request, by its id or its ClOrdID"),
        ("held release 7", "no held request has the id"),
        ("held pend 1 --text no", "are for reject"),
    ],
)
def test_a_mistake_is_one_line(run, line, cause):
    (said,) = run(line, 1).splitlines()
    assert cause in said


def test_decode_names_a_renewal():
    message = fix.encode("FIX.4.2", [(35, "8"), (378, 1), (424, 300), (425, 0), (432, "20160617")]).decode()
    said = command("decode", "-", input=message).stdout
    assert "(378)=1(GTRenewal) DayOrderQty(424)=300 DayCumQty(425)=0 ExpireDate(432)=20160617" in said
