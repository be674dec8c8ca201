import json
import re
import signal
import socket
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from gateway.settings.model import CONFIG
from scripts.load import Server
from tests.in_process import command_here
from tests.support import BOE_VECTORS, command


def test_a_port_in_use_or_a_bad_flag_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # it never listens, so a connection is refused
        port = taken.getsockname()[1]
        (tmp_path / "s.toml").write_text(f"[ports]\nhttp = {port}")
        cases = {
            ("--config", tmp_path / "s.toml"): f"port {port} (http) is in use",
            ("--date", "2016-07-04"): "Independence Day",
            ("serve", "--start", "noon"): "not a time of day",
            ("serve", "--symbols", tmp_path / "missing.csv"): "cannot read",
            ("serve", "--sped", "1"): "--sped",
            ("halt", "TEST", "--api", f"127.0.0.1:{deaf.getsockname()[1]}"): "no exchange answers",
        }
        for arguments, cause in cases.items():
            run = command(*arguments)
            (line,) = run.stderr.splitlines()
            assert (run.returncode > 0, cause in line) == (True, True), line


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_logs_clients_out_and_the_answer_is_counted(tmp_path, raw, how):
    with Server(tmp_path, "--log-format", "json") as server:
        client = raw(server).logged_on()
        server.process.send_signal(how)
        assert client.receive()[58] == "the exchange is stopping"
        client.send("5")
        assert server.process.wait(10) == 0
    assert json.loads((tmp_path / "log").read_text().splitlines()[-1])["cause"] == "logged out"
    with Server(tmp_path) as server:
        assert raw(server, sequence=client.sequence).logged_on().until_quiet() == []


def test_orders_logs_and_watching(bzx):
    def run(*arguments):
        result = command(*arguments, exchange=bzx)
        assert result.returncode == 0, result.stderr
        return result.stdout

    run("quote", "ZVZZT", "none", "10.12")
    assert "ranked 10.12, displayed 10.11" in run("order", "buy", 300, "ZVZZT", "10.13", "--tag", "9303=B")
    assert re.search(r"buy +300 +300 +10.13 +10.12 +10.11", run("book", "ZVZZT"))
    assert "100 at 10.12" in run("order", "sell", 100, "ZVZZT", "10.00", "--boe")
    assert "<-- ExecutionReport MsgSeqNum(34)=2" in run("log", "fix:CLI")
    assert re.search(r"200 +10.11", run("watch", "depth", "ZVZZT", "--udp", "--seconds", "1"))
    run("clock", "09:28")
    lines = [json.loads(line) for line in run("watch", "auction", "TEST", "--json", "--seconds", "1").splitlines()]
    assert [(line["type"], line["reference_price"]) for line in lines] == [("AuctionUpdate", "100.00")]
    rejected = command("order", "buy", 100, "NOPE", "1", exchange=bzx)
    assert (rejected.returncode, rejected.stderr) == (1, "bzxsim: rejected: Y: unknown symbol NOPE\n")


def test_the_auction_table_is_whole_in_eighty_columns(bzx):
    def watch():
        return command("watch", "auction", "--seconds", "1", exchange=bzx, columns=80).stdout

    client = bzx.fix()
    client.buy("TEST", 125_000, "100.25", time_in_force="on_open")
    client.sell("TEST", 125_000, "100.25", time_in_force="on_open")
    bzx.advance_to("09:28")
    assert re.search(r"TEST +open +2:00 .* 100.25 +100.25 +0 ", watch())
    bzx.advance_to("09:30")
    assert re.search(r"TEST +close +6h30m .* open was 125,000 at 100.25", watch())


def test_a_clients_text_cannot_steer_a_terminal(bzx, raw):
    raw(bzx).logged_on().order({11: "\x1b[2J[red]\n"})
    output = command("log", exchange=bzx).stdout
    assert (r"\x1b[2J[red]\n" in output, "\x1b" in output) == (True, False)


@pytest.mark.parametrize(
    ("folder", "count"), [("scenarios", 6), pytest.param("scenarios/2026", 3, marks=pytest.mark.bzx(rules=2026))]
)
def test_every_shipped_scenario_passes(bzx, tmp_path, folder, count):
    files = sorted((CONFIG / folder).glob("*.toml"))
    run = command("scenario", *files, "--reset", "--junit", tmp_path / "out.xml", exchange=bzx)
    assert run.returncode == 0, run.stdout
    assert [suite.get("failures") for suite in ElementTree.parse(tmp_path / "out.xml").getroot()] == ["0"] * count


def test_a_scenario_of_the_2026_rules_is_found_by_its_name():
    run = command("scenario", "late-pause")
    assert (run.returncode, run.stdout.splitlines()[0]) == (0, "A late pause")


def test_a_missed_expectation_fails_with_its_step(tmp_path):
    (tmp_path / "s.toml").write_text(
        'symbol = "TEST"\n[[step]]\nhalt = {}\n[[step]]\nexpect_symbol = { state = "trading" }'
    )
    run = command("scenario", tmp_path / "s.toml", "--junit", tmp_path / "out.xml")
    assert (run.returncode, "FAIL  step 2" in run.stdout) == (1, True)
    assert (
        ElementTree.parse(tmp_path / "out.xml").find(".//failure").text == "symbol.state: expected trading, got halted"
    )


def test_a_scenario_expects_messages_from_a_connected_client(bzx, tmp_path):
    bzx.fix("OMS").buy("TEST", 100, "99.00", client_order_id="mine")
    steps = 'order = { symbol = "TEST", side = "sell", shares = 100, price = 99 }\n'
    steps += 'expect_order = { session = "OMS", client_order_id = "mine", filled = 100 }\n'
    steps += "expect_message = [{ tags = { 35 = 'D' } }, { tags = { 35 = 'D' }, within = 0 }]"
    (tmp_path / "s.toml").write_text(f"[[step]]\n{steps}")
    assert command("scenario", tmp_path / "s.toml", exchange=bzx).stdout.splitlines()[-1] == "2 passed, 1 failed"


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("hallt = {}", "step 2: unknown key 'hallt'; did you mean halt?"),
        ('order = { side = "buy", shares = "many" }', "step 2, order: shares must be a whole number"),
        ("expect_auction = { prise = 1 }", "step 2, expect_auction: unknown key 'prise'; did you mean price?"),
        ('at = "09:00"', "step 2: 09:00:00 is before 10:00:00"),
    ],
)
def test_a_mistake_in_a_scenario_is_reported_with_its_step(tmp_path, step, cause):
    (tmp_path / "s.toml").write_text(f'symbol = "TEST"\n[[step]]\nat = "10:00"\n[[step]]\n{step}')
    assert cause in command_here("scenario", tmp_path / "s.toml").stderr


def certify(bzx, *arguments):
    line = [sys.executable, "-P", "-m", "bzxsim", "certify", "--api", bzx.addresses["http"], *arguments]
    return subprocess.Popen(line, stdout=subprocess.PIPE, text=True)


def test_certify_passes_a_good_client_that_follows_its_prompts(bzx):
    printed = []
    with certify(bzx) as process:
        for line in process.stdout:
            printed.append(line)
            if "log on at" in line:
                client = bzx.fix()
            elif "that will rest" in line:
                order = client.buy("ZVZZT", 200, "9.00")
            elif "cancel an open" in line:
                client.cancel(order)
            elif "then replace" in line:
                client.replace(client.buy("ZVZZT", 200, "9.00"), 300)
            elif "market-on-close" in line:
                client.buy("ZVZZT", 100, time_in_force="on_close")
            elif "log on again" in line:
                with pytest.raises(ConnectionError):
                    client.wait_for("status")
                client.reconnect()
    assert (process.returncode, line) == (0, "10 passed, 0 failed\n")
    assert printed[-3].endswith("has no findings.\n") and "bzxsim hunt" in printed[-2]


def test_certify_fails_a_client_that_only_logs_on_and_ends_with_its_review(bzx, raw):
    client = raw(bzx).logged_on()
    for _ in range(2):
        client.order({11: "A", 55: "NOPE"})
    output = certify(bzx, "--timeout", "0.1").communicate()[0]
    assert "no Heartbeat with our TestReqID within 0.1 s" in output
    assert "reused_id in RAW" in output
    assert output.endswith("1 passed, 9 failed\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"12:00 : 8=FIX.4.2\x019=5\x0135=0\x0110=161\x01\n", "Heartbeat BeginString(8)=FIX.4.2"),
        ("in 8=FIX.4.2|9=5|35=A|554=x|9303=P|10=1|\r\n".encode("utf-16"), "Password(554)=*** RoutingInst(9303)=P"),
        (BOE_VECTORS["S2"], "NewOrder MatchingUnit=0 SequenceNumber=100 ClOrdID(11)=ABC123"),
        (BOE_VECTORS["S2"].hex().encode(), "Price(44)=123.45"),
        (
            b"S34200000JZVZZT   I00010250000000020000\r\n",
            "AuctionSummary time=9:30:00 symbol=ZVZZT auction_type=I price=102.50",
        ),
        (bytes.fromhex("0E00010105000000062098850000"), "Time time=9:30:00 seconds=34200 sequence=5"),
    ],
)
def test_decode(tmp_path, content, expected):
    (tmp_path / "file").write_bytes(content)
    assert expected in command_here("decode", tmp_path / "file").stdout


def test_a_recorded_feed_decodes_and_replays(configured, tmp_path):
    bzx = configured('pcap = "feeds.pcap"', start="10:00")
    bzx.enter_order("TEST", "buy", 300, "99.00")
    bzx.enter_order("TEST", "sell", 100, "99.00")
    last = json.loads(command("decode", tmp_path / "feeds.pcap", "--json").stdout.splitlines()[-1])
    assert (last["type"], last["fields"]["shares"]) == ("OrderExecuted", "100")
    assert (
        "1 of 1 recorded executions hit"
        in command("replay", tmp_path / "feeds.pcap", "--speed", "max", "--free-ports").stdout
    )


def test_replay_counts_hits_misses_and_unknown_orders(tmp_path):
    rows = [
        "1,1,100,100000,1",
        "1,2,100,100000,1",
        "4,1,40,100000,1",
        "4,2,10,100000,1",
        "4,99,10,100000,1",
        "3,2,90,100000,1",
    ]
    path = tmp_path / "XYZ_2012-06-21_0_0_message_1.csv"
    path.write_text("".join(f"34200.00{number},{row}\n" for number, row in enumerate(rows)))
    assert command("replay", path, "--free-ports").stdout.splitlines()[-2:] == [
        "1 of 2 recorded executions hit the recorded order (50.0%).",
        "1 more name orders from before the recording.",
    ]


@pytest.mark.parametrize(("pattern", "events"), [("lobster/*.csv", "91,997"), ("pitch/pitch_example_data", "20,000")])
def test_replay_of_real_recordings(reference_data, pattern, events):
    output = command("replay", next(reference_data.glob(pattern)), "--speed", "max", "--free-ports").stdout
    assert f"Played {events} of {events} events; 0 orders were rejected." in output
    assert float(re.search(r"\(([\d.]+)%\)", output)[1]) > 99
