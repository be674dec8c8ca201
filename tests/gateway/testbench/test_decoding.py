"""`decode` shows everything, or says what it left out."""

import bz2
import gzip
import io
import json
import lzma
import struct
import textwrap
import tracemalloc
import zipfile

import pytest

from bzxsim.wire import boe
from gateway.errors import UserError
from gateway.testbench.captures import recorded_messages
from gateway.testbench.decoding import print_messages
from tests.gateway.testbench import traffic as t

ORDER = t.fix("35=D|11=A1|58=buy a¦b now; ok|55=TEST|")
BEAT = t.fix("35=0|")


@pytest.fixture
def decode(tmp_path, capsys):
    def run(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        status = print_messages(tmp_path / "file", True)
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def values(messages, name):
    return [message["fields"].get(name) for message in messages]


@pytest.mark.parametrize(
    "mark",
    ["\x01", "|", " | ", "\\u0001", "\\x01", "#001", "\\001", "^A", "<SOH>", "[SOH]", ";", " ", "\t", "&#1;"],
)
@pytest.mark.parametrize("wrapping", ["%s", '{"at": 8, "msg": "%s"}\r\n', "Mar  1 10:00:01 app[1]: b'%s' (in)\n"])
def test_any_separator_and_wrapping(decode, mark, wrapping):
    status, messages, said = decode(wrapping % ORDER.replace("\x01", mark) * 2)
    assert (status, said, values(messages, "Text")) == (0, "", ["buy a|b now; ok"] * 2)


@pytest.mark.parametrize("text", ['say "hi" \\ é', "two\nlines", "注文 €", BEAT.replace("\x01", "^"), "8=FIX.4.2 only"])
@pytest.mark.parametrize("write", [str, json.dumps])
def test_a_value_comes_out_as_it_was_sent(decode, text, write):
    status, messages, said = decode(write(t.fix(f"35=5|58={text}|", "utf-8")))
    assert (status, said, values(messages, "Text")) == (0, "", [text])


def test_a_field_a_line(decode):
    status, messages, said = decode((ORDER + BEAT).replace("\x01", "\r\n"))
    assert (status, said, values(messages, "MsgType")) == (0, "", ["D", "0"])


def test_a_message_folded_over_lines(decode):
    lines = textwrap.wrap(t.fix("35=D|11=A1|55=TEST|38=100|44=10.25|").replace("\x01", "|"), 20)
    status, messages, said = decode("\n".join([*lines, BEAT]))
    assert (status, said, values(messages, "Price")) == (0, "", ["10.25", None])


@pytest.mark.parametrize(
    "bad", [ORDER[:30], ORDER[:7], ORDER[:-7], ORDER[:-2], ORDER[12:], "8=FIX.4.4|9=9|35=0|junk|10=000|"]
)
@pytest.mark.parametrize("after", ["", f"\n{BEAT}\n"])
def test_a_bad_line_is_named(decode, bad, after):
    status, messages, said = decode(f"{BEAT}\n{bad}{after}")
    assert (status, said[:8]) == (1, "line 2: ")
    assert [message["type"] for message in messages].count("Heartbeat") == 1 + bool(after)


def test_other_lines_and_wrong_sums_are_noted(decode):
    status, messages, said = decode(f"started\n{BEAT[:-4]}000\x01\n\nstopped\n")
    assert (status, len(messages)) == (0, 1)
    assert "lines with no FIX message: 2 (line 1, line 4)" in said
    assert "CheckSum is wrong: 1 (line 2)" in said


def test_every_entry_of_a_group_is_in_the_json(decode):
    _, [message], _ = decode(t.fix("35=8|382=2|375=X|375=Y|437=5|"))
    assert message["fields"]["ContraBroker"] == ["X", "Y"]
    assert message["in_order"][4:7] == [["ContraBroker", "X"], ["ContraBroker", "Y"], ["ContraTradeQty", "5"]]


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for number, content in enumerate(contents):
            archive.writestr(str(number), content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(decode, pack):
    assert values(decode(pack(t.pcap(t.udp(t.block(1, t.time(t.TEN))))))[1], "seconds") == ["36000"]
    assert values(decode(pack(ORDER.encode("utf-16")))[1], "ClOrdID") == ["A1"]


@pytest.mark.parametrize(
    ("content", "cause"), [(b"\x28\xb5\x2f\xfd\0", "zstd"), (zipped("a", "b"), "zip archive of 2")]
)
def test_what_is_not_unpacked_is_named(decode, content, cause):
    with pytest.raises(UserError, match=cause):
        decode(content)


@pytest.mark.parametrize(
    "content", [gzip.compress(BEAT.encode(), mtime=0)[:-4], t.pcap(*[t.tcp(1, BEAT.encode())] * 2)[:-3]]
)
def test_a_file_that_is_cut_short_gives_what_it_has(decode, content):
    status, messages, said = decode(content)
    assert (status, len(messages), "cut short" in said) == (1, 1, True)


def test_tcp_is_put_in_order_across_the_wrap_of_its_numbers(decode):
    data, start = (ORDER + BEAT).encode(), 2**32 - 10
    pieces = [t.tcp(start + a, data[a:b]) for a, b in [(0, 3), (40, 999), (3, 25), (3, 25), (20, 40)]]
    status, messages, said = decode(t.pcap(t.tcp(start - 1, b"", flags=2), *pieces))
    assert (status, values(messages, "MsgType")) == (0, ["D", "0"])
    assert "retransmissions: 1 (packet 5)" in said


def test_tcp_that_starts_late_has_a_hole_and_ends_early(decode):
    beat = BEAT.encode()
    status, messages, said = decode(t.pcap(t.tcp(0, beat[-9:] + beat), t.tcp(len(beat) + 59, beat + beat[:20])))
    assert (status, len(messages)) == (1, 2)
    for words in ("first whole message: 9", "the 50 bytes before it", "the last 20 bytes"):
        assert words in said


def test_vlan_tags_fragments_and_cut_packets(decode):
    whole = t.datagram(t.block(2, t.add(1), t.add(2)))
    status, messages, said = decode(
        t.pcap(
            t.udp(t.block(1, t.time(t.TEN)), tags=bytes.fromhex("88a8000181000002")),
            t.ethernet(whole[24:], fragment=3),
            t.ethernet(whole[:24], fragment=0x2000),
            t.udp(t.block(4, t.add(3)))[:-5],
            t.ethernet(whole[:24], fragment=0x2000),
            bytes(12) + b"\x08\x06" + bytes(28),
            t.udp(b"something else", to=t.GROUP_B),
            t.udp(t.block(5)),
        )
    )
    assert (status, values(messages, "sequence")) == (1, ["1", "2", "3"])
    for words in ("packet 4: the capture cut", "packet 5: it is a fragment", "(packet 6)", "(packet 7)", "(packet 8)"):
        assert words in said


def test_pcapng_with_two_link_types_two_sections_and_a_simple_packet(decode):
    one, two, three = (t.udp(t.block(number, t.time(number))) for number in (1, 2, 3))
    content = t.ng_section(1, 101) + t.ng_packet(0, one) + t.ng_packet(1, two[14:])
    content += t.ng_section(1) + t.ng_block(3, struct.pack("<I", len(three)) + three)
    assert values(decode(content)[1], "sequence") == ["1", "2", "3"]


def test_pitch_shows_nanoseconds_unit_and_unknown_bytes_and_goes_on_after_a_bad_message(decode):
    longer = b"\x0f" + t.delete(1, offset=7)[1:] + b"\xab"
    status, messages, said = decode(t.block(1, t.time(1), b"\x03\x29\x00", longer, unit=4))
    fields = messages[1]["fields"]
    assert (fields["time_ns"], fields["unit"], fields["extra_bytes"]) == ("1000000007", "4", "ab")
    assert (status, "DeleteOrder has 3 bytes" in said) == (1, True)


def test_boe_shows_zeros_and_login_groups(decode):
    login = boe.LoginRequest("1", "USER", "secret", boe.Groups(False, {1: 7}, {0x25: b"\x00\x41"}).encode()).encode()
    fill = boe.layout(boe.Type.ORDER_EXECUTION, b"").encode(1, 1, {"ClOrdID": "A", "LastShares": 5})
    _, (first, second), _ = decode(login + fill)
    assert (first["fields"]["group_units"], first["fields"]["return_bitfields_25"]) == ("{1: 7}", "0041")
    assert second["fields"]["LeavesQty"] == "0"


def test_a_log_with_no_line_ends_is_not_held_whole(tmp_path):
    (tmp_path / "log").write_bytes(gzip.compress((t.fix(f"35=5|58={'x' * 30_000}|") * 1000).encode(), 1))
    tracemalloc.start()
    try:
        assert [found.protocol for found in recorded_messages(tmp_path / "log")] == ["fix"] * 1000
        assert tracemalloc.get_traced_memory()[1] < 15_000_000
    finally:
        tracemalloc.stop()
