"""The purge ports over real sockets."""

import contextlib
import socket

import pytest

from bzxsim import Exchange, Rejected
from bzxsim.api import Lockout
from bzxsim.wire import Wire, boe
from gateway.hosting.network import Network
from gateway.settings.model import Ports, Settings
from scripts.load import Server
from tests.support import connect, picked, utc

STRICT = """
[[accounts]]
name = "ACME"
password = "secret"
strict = true
cancel_on_disconnect = "none"
"""
LOGIN = {"sub_id": "0001", "password": "secret"}


@pytest.fixture(scope="module")
def running():
    with Exchange(wire=2026, start="10:00") as exchange:
        yield exchange


@pytest.fixture
def today(running):
    running.reset()
    return running


def refusal(request, *arguments, **options):
    with pytest.raises(Rejected) as caught:
        request(*arguments, **options)
    return caught.value.report.reason


@pytest.mark.parametrize("protocol", ["boe", "fix"])
def test_a_strict_account_is_locked_out_through_a_kill_until_it_resets(tmp_path, protocol):
    (tmp_path / "s.toml").write_text(STRICT)
    flags = "--config", str(tmp_path / "s.toml"), "--rules", "2026"
    with Server(tmp_path, *flags) as server, Exchange(server.addresses["http"]) as bzx:
        trader = getattr(bzx, protocol)("ACME", **LOGIN)
        orders = [trader.buy("ZVZZT", 100, price) for price in ("9.90", "9.91")]
        assert bzx.purge_port("ACME", protocol, **LOGIN).purge(mpid="ACME", lockout=True) == 2
        assert [trader.wait_for("cancelled", order).reason for order in orders] == ["U", "U"]
        assert refusal(trader.buy, "ZVZZT", 100, "9.90") == "f"
        server.stop()
    assert "boe_purge" in (tmp_path / "log").read_text()
    with Server(tmp_path, *flags) as server, Exchange(server.addresses["http"]) as bzx:
        assert bzx.lockouts() == [Lockout("ACME", "ACME")] and bzx.orders() == []
        trader = getattr(bzx, protocol)("ACME", **LOGIN)
        assert refusal(trader.buy, "ZVZZT", 100, "9.90") == "f"
        assert trader.buy("ZVZZT", 100, "9.90", tags={7692: "F"}).kind == "accepted"
        assert bzx.lockouts() == []
        assert bzx.purge_port("ACME", protocol, **LOGIN).purge() == 1


def test_the_2016_wire_has_no_purge_ports(bzx):
    assert not [key for key in bzx.addresses if "purge" in key]
    with pytest.raises(ValueError, match="only with the 2026 wire"):
        bzx.purge_port("ACME")


def test_the_spin_ports_of_further_units_skip_the_purge_ports(monkeypatch):
    asked = []
    monkeypatch.setattr(socket, "create_server", lambda address, **_: asked.append(address[1]) or socket.socket())
    with Network(Settings(ports=Ports())) as network:
        network.open_for_day(Wire.Y2026, 3)
        ports = dict(zip(network.listeners, asked, strict=True))
    assert [port for key, port in ports.items() if key.startswith("spin")] == [9008, 9011, 9012]
    assert (ports["boe_purge"], ports["fix_purge"]) == (9009, 9010)


@pytest.mark.parametrize("protocol", ["boe", "fix"])
def test_the_client_filters_and_the_operator_lifts(today, protocol):
    today.add_symbol("BRK.B", "10")
    plain, port = today.fix("ACME", plain="4.4"), today.purge_port("ACME", protocol)
    for symbol, group in ("ZVZZT", 1), ("ZVZZT", 2), ("ZVZZT", 3), ("BRK.B", 4):
        plain.buy(symbol, 100, "9.00", tags={7699: group})
    assert port.purge(mpid="ACME", risk_groups=[1, 3], unit=1, lockout=True, report_each=False) == 2
    assert plain.reports() == []
    assert port.purge(mpid="OTHR", symbol="BRK.B", lockout=True) == 0
    assert port.purge(symbol="BRK.B") == 1
    assert [report.kind for report in plain.reports()] == ["cancelled"]
    assert refusal(port.purge, symbol="NOSUCH") == "Y"
    with pytest.raises(ValueError, match="cannot be empty"):
        port.purge(symbol="")
    today.lift_lockouts(firm="ACME", mpid="OTHR")
    assert today.lockouts() == [Lockout("ACME", "ACME", None, group, 1) for group in (1, 3)]
    today.lift_lockouts()
    assert today.lockouts() == [] and len(today.orders()) == 1


@pytest.mark.parametrize(
    ("protocol", "names"),
    [("boe", ["PurgeOrders", "MassCancelAcknowledgment"]), ("fix", ["OrderCancelRequest", "ExecutionReport"])],
)
def test_logs_and_faults_work_on_a_purge_session(today, protocol, names):
    port = today.purge_port("ACME", protocol)
    (session,) = today.sessions().sessions
    assert session.protocol == f"{protocol}_purge"
    today.fault("reject", session.id, reason="A")
    assert refusal(port.purge) == "A"
    today.fault("disconnect", session.id)
    port.reconnect()
    assert port.purge() == 0
    assert [entry.name.replace(" ", "") for entry in today.traffic(session.id)[-2:]] == names


def test_fix_purges_tag_by_tag(today, raw):
    today.add_symbol("BRK.B", "10")
    trader, port = raw(today, "ACME").logged_on(), raw(today, "ACME", "fix_purge").logged_on()
    trader.order({55: "BRK", 65: "B"})
    purge = {60: utc(), 7700: "AS", 7695: "p1", 55: "BRK", 65: "B"}
    assert trader.ask("F", purge)[35] == "3"
    assert picked(port.ask("F", purge), 35, 34, 20, 150, 7695, 7696) == ("8", "2", "3", "M", "p1", "1")
    assert picked(port.ask("F", purge | {7700: "F"}), 35, 39, 434, 102, 7695) == ("9", "8", "1", "2", "p1")
    for change, tag in ({7700: None}, 7700), ({60: None}, 60), ({60: "x"}, 60), ({7699: "x"}, 7699), ({7698: 2}, 7698):
        assert picked(port.ask("F", purge | change), 35, 371) == ("3", str(tag))
    assert {port.order()[35] for _ in range(30)} == {"3"}
    assert today.orders() == []


@pytest.mark.parametrize("port", ["boe", "boe_purge"])
def test_a_boe_port_ends_a_session_that_sends_the_other_port_s_message(today, port):
    fields = {"ClOrdID": "a", "Side": "1", "OrderQty": 100}
    wrong = (
        boe.PurgeOrders({"MassCancelInst": "A"}).encode(1)
        if port == "boe"
        else boe.layout(0x38, b"").encode(0, 1, fields)
    )
    with contextlib.closing(connect(today.addresses[port])) as client:
        client.sendall(boe.LoginRequest("1", "ACME", "").encode() + wrong)
        *_, last = boe.Framer().feed(b"".join(iter(lambda: client.recv(4096), b"")))
    assert boe.Logout.decode(last).reason == "!"
