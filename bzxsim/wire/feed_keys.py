"""The names of the feeds in the ready file, such as `depth_udp_b_2` for line B of the second unit."""

import re

_UDP = re.compile(r"(depth|auction|gap)_udp(_b)?(_\d{1,3})?", re.ASCII)
_TCP = re.compile(r"((depth|auction|top|last_sale)_tcp|grp|spin)(_\d{1,3})?", re.ASCII)
_BY_UNIT = ("depth_udp", "gap_udp", "spin")
_FLAGS = {"depth_udp_b": "line-b", "auction_udp_b": "line-b", "top_tcp": "top", "last_sale_tcp": "last-sale"}


def is_udp_feed(key: str) -> bool:
    """Whether this is the name of a line or of a gap-response group, open or not."""
    return _UDP.fullmatch(key) is not None


def is_feed(key: str) -> bool:
    """Whether this is the name of any feed or recovery server, open or not."""
    return is_udp_feed(key) or _TCP.fullmatch(key) is not None


def unit_key(key: str, unit: int) -> str:
    """The key of a unit's feed, given that of the first unit's."""
    return key if unit == 1 else f"{key}_{unit}"


def unit_of(key: str) -> int:
    """The unit that a key names."""
    number = key.rpartition("_")[2]
    return int(number) if number.isdecimal() else 1


def line_b_key(key: str) -> str:
    """The key of a feed's line B, given that of its line A."""
    return key.replace("_udp", "_udp_b")


def why_closed(key: str) -> str:
    """Say what opens a feed that is not open."""
    if unit_of(key) > 1 and not key.startswith(_BY_UNIT):
        return f"there is no {key}: only {', '.join(_BY_UNIT)} have units"
    needs = [f"--feed {flag}" for part, flag in _FLAGS.items() if part in key]
    needs += [f"{unit_of(key)} units, which feeds.unit_starts sets"] if unit_of(key) > 1 else []
    return f"{key} is not open" + (f"; it needs {' and '.join(needs)}" if needs else "")
