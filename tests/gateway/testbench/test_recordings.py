"""`replay` plays everything, or says what it left out."""

import gzip

import pytest

from gateway.errors import UserError
from gateway.testbench.readers.changes import Change
from gateway.testbench.recordings import read_recording
from tests.gateway.testbench import traffic as t
from tests.support import command

SENT = [t.block(1, t.time(t.TEN)), t.block(2, t.add(1)), t.block(3, t.add(2)), t.block(4, t.delete(1))]
PLAYED = [("add", "1"), ("add", "2"), ("delete", "1")]
ROW = "34200.5,1,7,100,5853300,-1\n"


@pytest.fixture
def read(tmp_path):
    def run(content, name="XYZ_2012-06-21_0_0_message_1.csv", symbol=None):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, symbol)

    return run


def events(recording):
    return [(change.kind, change.order_id.lstrip("0")) for change in recording]


def test_messages_before_the_first_time_message_are_in_the_second_before(read):
    recording = read(t.pcap(t.udp(t.block(900, t.add(1, 5000))), t.udp(t.block(901, t.time(t.TEN), t.add(2)))))
    assert [change.time for change in recording] == [35_999_000_005, 36_000_000_001]


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (3, 2, 1, 0), (0, 1, 1, 3, 2, 0)])
def test_messages_go_by_sequence_number(read, order):
    recording = read(t.pcap(*(t.udp(SENT[index]) for index in order)))
    assert (events(recording), recording.first) == (PLAYED, 36_000_000_001)
    assert "missing" not in str(recording.account())


def test_one_line_fills_the_gaps_of_the_other(read):
    line_b = [t.udp(t.block(1, t.time(t.TEN), t.add(1)), to=t.GROUP_B), t.udp(SENT[3], to=t.GROUP_B)]
    recording = read(t.pcap(t.udp(SENT[0]), t.udp(SENT[2]), t.udp(SENT[3]), *line_b))
    assert (events(recording), recording.account()) == (PLAYED, ["left out, second copies of messages: 2"])


def test_gaps_are_reported_and_another_feed_does_not_hide_them(read):
    other = t.udp(t.block(1, t.time(1), t.time(2), t.time(3)), to=t.GROUP_B)
    recording = read(t.pcap(other, t.udp(SENT[0]), t.udp(SENT[1]), t.udp(SENT[3]), t.udp(t.block(8))))
    assert recording.account() == [
        "left out, messages of feeds that carry no orders: 3 (233.19.3.128:30001)",
        "missing, messages in sequence gaps of unit 1: 4 (sequence 3, sequence 5 to 7)",
    ]


def test_units_are_merged_by_time(read):
    late, early = t.block(1, t.time(t.TEN + 1), t.add(1)), t.block(1, t.time(t.TEN), t.add(2), unit=2)
    assert events(read(t.pcap(t.udp(late), t.udp(early)))) == [("add", "2"), ("add", "1")]


def test_a_second_day_is_not_mixed_into_the_first(read):
    again = t.block(1, t.time(1), t.add(7), t.add(8), t.add(9), t.add(10))
    recording = read(t.pcap(*map(t.udp, [*SENT, again])))
    assert (events(recording), "started again: 2" in str(recording.account())) == (PLAYED, True)


def test_other_symbols_are_counted(read):
    recording = read(t.block(1, t.add(1), t.add(2, symbol=b"OTHER "), t.delete(2), t.delete(1)), symbol="TEST")
    assert (events(recording), recording.account()[0][-3:]) == ([("add", "1"), ("delete", "1")], ": 2")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(ROW.encode(), mtime=0),
        ROW.encode("utf-16"),
        ",34200.5,1,,7,100,5853300,(1)",
        "34200,5;1;7;100;5.853.300;-1\r",
        '"34,200.5",1,7,100.0,"5,853,300",-1',
        "09:30:00.5\t1\t7\t100\t5853300\t\u22121",
        ",Direction,Time (sec),Event Type,Order ID,Price,Size\n0,-1,34200.5,1,7,5853300,100\n",
    ],
)
def test_lobster_as_it_is_saved(read, content):
    assert list(read(content)) == [Change(34_200_500_000, "add", "7", 100, 5_853_300, "XYZ", False)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("34200.5,1,7,,5853300,-1", r"the shares cell \(column 4\) is empty"),
        ("34200.5,1,7,100,#N/A,-1", r"the price cell \(column 5\) is '#N/A'"),
        ("x,1,7,100,5853300,-1", r"the time cell \(column 1\) is 'x'"),
        ("34200.5,1,7,100,585.33,-1", "'585.33', which is not a whole number of ten-thousandths"),
        ("34200.5,1,1.61E+07,100,5853300,-1", "spreadsheet has rounded"),
        ("34200.5,1,7,100,5853300,0", "the side cell"),
        ("34200.5,1,7,100", "the price cell .* is missing"),
    ],
)
def test_a_bad_cell_is_named(read, row, cause):
    for number, content in enumerate([f"{row}\n{ROW}", ROW + row], 1):
        with pytest.raises(UserError, match=f"line {number}: .*{cause}"):
            read(content)


@pytest.mark.parametrize("levels", [1, 2, 10])
def test_the_order_book_file_is_told_from_the_message_file(read, levels):
    with pytest.raises(UserError, match=r"needs the message file, XYZ_2012-06-21_0_0_message_1\.csv"):
        read(",".join(["5859400,1,5853300,18"] * levels), "XYZ_2012-06-21_0_0_orderbook_1.csv")


DATABENTO = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,channel_id,order_id,flags\n"
STAMP = "2025-07-17T13:30:00.000000001Z"


@pytest.mark.parametrize("symbol", [None, "XYZ"])
@pytest.mark.parametrize(
    ("content", "hint"),
    [
        (f"{DATABENTO}{STAMP},{STAMP},160,2,77,A,B,10.010000000,100,0,9001,130\n", "Databento"),
        (f"{DATABENTO}1752759000000000001,1752759000000000001,160,2,77,A,B,10010000000,100,0,9001,130\n", "Databento"),
        (gzip.compress(DATABENTO.encode("utf-16"), mtime=0), "Databento"),
        ('{"ts_recv":"1","hd":{"ts_event":"1","rtype":160,"publisher_id":2},"action":"A"}\n', "Databento"),
        (b"DBN\x02\x64\0\0\0XNAS.ITCH" + bytes(100), "Databento"),
        ("Date,Open,High,Low,Close,Volume\n2024-01-02,10.1,10.4,9.9,10.2,12000\n", None),
        ("time,bid,ask,size\n1700000000,10001,10002,300\n", None),
        ("1700000000,10.1,10.4,9.9,10.2,12000,3\n", None),
        ("symbol,name\nXYZ,Xyz Inc\n", None),
        ("Dear reader,\nthis is a letter.\n", None),
        ("34200.5,1,7,100,585.33,-1\n", "line 1: the price cell"),
        ("time,type,id,size,price,side\n34200.5,1,7,100,5853300,buy\n", "line 2: the side cell"),
    ],
)
def test_another_format_is_refused_with_those_that_we_read(read, content, hint, symbol):
    with pytest.raises(UserError, match="is not a format that we can replay") as refusal:
        read(content, "data.csv", symbol)
    _, *hints, formats = str(refusal.value).split("; ")
    assert all(name in formats for name in ("LOBSTER", "ASCII PITCH", "pcap"))
    assert [hint in each for each in hints] == ([True] if hint else [])


def test_a_fix_log_is_refused_with_the_formats_that_we_replay(read):
    with pytest.raises(UserError, match=r"FIX messages.*replay reads a LOBSTER"):
        read(t.fix("35=0|"), "fix.log")


def test_replay_from_standard_input_accounts_for_every_row():
    rows = "Title\n" + ROW + "34201,3,9,1,1,1\n34202,7,0,0,-1,-1\n34203,1,8,100,5853301,1\n86000,3,7,100,5853300,-1\n"
    run = command("replay", "-", "--symbol", "XYZ", "--speed", "max", "--free-ports", input=rows)
    assert "Played 3 of 4 events; 1 orders were rejected." in run.stdout
    assert "resume" not in run.stdout
    for words in ("titles: 1 (line 1)", "halt rows: 1 (line 4)", "before the recording: 1", "the day ends first: 1"):
        assert words in run.stderr
