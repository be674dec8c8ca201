"""Which packets of a capture are played, and the account of the others."""

import gzip
import struct

import pytest

from gateway.errors import UserError
from gateway.testbench.replaying.verbatim import capture as capture_module
from tests.gateway.testbench import traffic as t
from tests.gateway.testbench.verbatim.captures import (
    AUCTION,
    GAP,
    STATUS,
    UNIT_CLEAR,
    A,
    B,
    adds,
    capture,
    frame,
    pcap,
    played,
    to,
)

SOUND = adds(1, 6)
BROKEN = [
    b"",
    b"\x08\x00\x00",
    SOUND[0][:-1],
    SOUND[0] + b"more",
    t.block(7, b"\x00\x22"),
    t.block(7, b"\x04\xee??"),
    t.block(7, t.add(7), unit=9),
    bytes(range(256)) * 255,
]
OPENING = t.block(1, t.time(t.TEN), UNIT_CLEAR, STATUS)
HIGH, LOW = "239.255.0.1:45000", "239.255.0.1:41000"  # as with --free-ports
SECOND, GAPS = "left out, packets of the second line", "left out, packets of the gap-response group"
NO_ORDERS = "left out, packets of a feed with no orders, such as auction_udp"


def test_broken_packets_stay_in_their_places():
    sent = [*BROKEN[:2], *SOUND[:3], *BROKEN, *SOUND[::-1], t.block(7), t.block(0)]
    found = capture(pcap(*to(A, sent)))
    assert (played(found), list(found.account()), found.errors) == ({(1, A): sent}, [], 0)


@pytest.mark.parametrize(
    ("sent", "depth", "account"),
    [
        ([*to(B, SOUND), *to(A, SOUND[::2])], A, [f"{SECOND}: 6 ({B})"]),
        ([*to(HIGH, SOUND), *to(LOW, SOUND)], HIGH, [f"{SECOND}: 6 ({LOW})"]),
        ([*to("224.0.62.2:30101", SOUND), *to(A, SOUND)], A, [f"{SECOND}: 6 (224.0.62.2:30101)"]),
        ([(GAP, t.block(0)), (A, t.block(1))], A, [f"{GAPS}: 1 ({GAP})"]),
        ([*to(A, SOUND), (GAP, SOUND[2])], A, [f"{GAPS}: 1 ({GAP})"]),
        ([(GAP, t.block(0)), (A, SOUND[5]), *to(GAP, SOUND[:5])], A, [f"{GAPS}: 6 ({GAP})"]),
        ([(GAP, t.block(0, unit=2)), *to(A, SOUND)], A, [f"{GAPS}: 1 ({GAP})"]),
        ([(LOW, OPENING), (HIGH, OPENING), (HIGH, SOUND[3])], HIGH, [f"{NO_ORDERS}: 1 ({LOW})"]),
        ([*to(AUCTION, [t.block(1, *[STATUS] * 9)]), *to(A, SOUND[:1])], A, [f"{NO_ORDERS}: 1 ({AUCTION})"]),
        ([(HIGH, OPENING), (LOW, OPENING), (LOW, t.block(4, STATUS))], HIGH, [f"{NO_ORDERS}: 2 ({LOW})"]),
        (
            [*to(A, SOUND), (B, t.block(1, t.add(9))), (B, t.block(2))],
            A,
            [f"left out, packets of another feed: 2 ({B})"],
        ),
        (
            [("10.0.0.1:53", b"a question"), t.tcp(1, SOUND[0]), (A, SOUND[0]), t.ethernet(b"ping", 1)],
            A,
            [
                "left out, datagrams that are not PITCH: 1 (10.0.0.1:53)",
                "left out, TCP packets: 1",
                "left out, packets that are neither TCP nor UDP: 1 (packet 4)",
            ],
        ),
        ([(A, SOUND[0][:-1])], A, []),
    ],
)
def test_the_depth_line_is_told_from_the_others(sent, depth, account):
    found = capture(pcap(*sent))
    assert played(found) == {(1, depth): [each[1] for each in sent if each[0] == depth]}
    assert list(found.account()) == account


@pytest.mark.parametrize("choice", [B, "233.19.3.128"])
def test_another_line_can_be_chosen(choice):
    found = capture(pcap(*to(A, SOUND), *to(B, SOUND[:2])), choice)
    assert played(found) == {(1, B): SOUND[:2]}
    assert list(found.account()) == [f"left out, PITCH packets that --line does not name: 6 ({A})"]


@pytest.mark.parametrize("choice", ["31001", ":31001"])
def test_a_port_vouches_for_a_line_with_no_sound_packet(choice):
    assert played(capture(pcap(*to(A, SOUND), (AUCTION, b"?")), choice)) == {(1, AUCTION): [b"?"]}


@pytest.mark.parametrize("other", [A, "224.0.62.2:30017"])
@pytest.mark.parametrize("first", [1, 5000])
def test_units_are_kept_apart_even_on_one_address_and_past_the_survey(monkeypatch, other, first):
    monkeypatch.setattr(capture_module, "SURVEYED_PACKETS", 10)
    early, late = adds(1, 300, unit=15), adds(first, first + 3, unit=17)
    assert played(capture(pcap(*to(other, late), *to(A, early)))) == {(15, A): early, (17, other): late}
    found = capture(pcap(*to(A, early), *to(other, late), *to(B, late)))
    assert [unit.number for unit in found.units] == [15]
    doubted = late[: other == A and first > 1]  # on a known address, one packet may be only damaged
    assert played(found) == {(15, A): early + doubted, (17, other): late[len(doubted) :]}
    assert list(found.account()) == [f"left out, packets of a line that starts late in the capture: 4 ({B})"]


def test_the_survey_starts_at_the_first_pitch(monkeypatch):
    monkeypatch.setattr(capture_module, "SURVEYED_PACKETS", 300)
    found = capture(pcap(*[("10.0.0.1:53", b"noise")] * 1023, (B, SOUND[0]), *to(A, SOUND)))
    assert played(found) == {(1, A): SOUND}
    assert list(found.account()) == [
        "left out, datagrams that are not PITCH: 1,023 (10.0.0.1:53)",
        f"{SECOND}: 1 ({B})",
    ]


def _linked(link, head, frames):
    return t.ng_section(link) + b"".join(t.ng_packet(0, head + each[14:]) for each in frames)


def _fragmented(payload):
    whole = t.datagram(payload)
    return t.ethernet(whole[8:], fragment=1), t.ethernet(whole[:8], fragment=0x2000)


TAG = b"\x81\x00\x00\x05"
SENT = [*SOUND, b"", b"?"]
FRAMES = [frame(A, packet) for packet in SENT]
FORMS = {
    "gzip": gzip.compress(t.pcap(*FRAMES)),
    "padded": t.pcap(*(each.ljust(64, b"\xff") for each in FRAMES)),
    "big-endian": struct.pack(">IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1)
    + b"".join(struct.pack(">8xII", len(each), len(each)) + each for each in FRAMES),
    "VLAN": _linked(1, bytes(12) + TAG + b"\x08\x00", FRAMES),
    "two VLANs": _linked(1, bytes(12) + b"\x88\xa8\0\1" + TAG + b"\x08\x00", FRAMES),
    "cooked": _linked(113, bytes(14) + b"\x08\x00", FRAMES),
    "cooked VLAN": _linked(113, bytes(14) + TAG + b"\x08\x00", FRAMES),
    "cooked 2": _linked(276, b"\x08\x00" + bytes(18), FRAMES),
    "cooked 2 VLAN": _linked(276, TAG[:2] + bytes(18) + TAG[2:] + b"\x08\x00", FRAMES),
    "raw IP": _linked(101, b"", FRAMES),
    "loopback": _linked(0, b"\2\0\0\0", FRAMES),
    "fragments": t.pcap(*(piece for packet in SOUND for piece in _fragmented(packet)), *FRAMES[6:]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_capture_gives_the_same_packets(form):
    found = capture(FORMS[form])
    assert (played(found), list(found.account())) == ({(1, A): SENT}, [])


def test_what_the_capture_cut_short_is_played_as_far_as_it_goes():
    found = capture(t.pcap(FRAMES[0], FRAMES[1][:-4], FRAMES[2], FRAMES[3])[:-1])
    assert (played(found), found.errors) == ({(1, A): [SOUND[0], SOUND[1][:-4], SOUND[2]]}, 2)
    assert list(found.account()) == [
        "packets that the capture does not hold whole: 1 (packet 2)",
        "left out, the rest of the file: 1 (from packet 4, test.pcap is cut short or damaged: it ends inside a record)",
    ]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"S28800011AAK27GA0000DTS000100SH    0000619200Y\n", {}, "is not a pcap or pcapng file"),
        (SOUND[0], {}, "is not a pcap or pcapng file"),
        (pcap(t.tcp(1, SOUND[0])), {}, "holds no Multicast PITCH; left out, TCP packets: 1"),
        (pcap(("10.0.0.1:53", b"a question")), {}, "its datagrams go to 10.0.0.1:53, and --line plays"),
        (pcap(*to(A, SOUND), (GAP, SOUND[0])), {"second_line": True}, "own second line, and test.pcap shows none"),
    ],
)
def test_what_cannot_be_played_is_refused(content, options, words):
    with pytest.raises(UserError, match=words):
        capture(content, **options)


@pytest.mark.parametrize(("line", "words"), [("9", f"--line names; its datagrams go to {A}"), ("A", "and not 'A'")])
def test_a_wrong_choice_of_line_is_refused(line, words):
    with pytest.raises(UserError, match=words):
        capture(pcap(*to(A, SOUND)), line)


def test_the_units_of_a_real_capture_are_found(reference_data):
    lines = played(capture((reference_data / "pitch/byx_AddOrderShortMessage.pcap").read_bytes()))
    assert {unit: len(packets) for (unit, _), packets in lines.items()} == {15: 3, 17: 1, 31: 1}
