"""Fuzz targets. `scripts/fuzz` runs them under atheris, and `test_fuzz_targets` runs them briefly without it.

Each module that is named here has `seeds()`, which makes valid input, and `target()`, a context manager that gives a
function of one input. That function keeps nothing between runs, so one saved input is enough to repeat a finding.
"""

from importlib import import_module

TARGETS = (
    "fix_framing",
    "fix_session",
    "boe_session",
    "feed_requests",
    "captures",
    "conversations",
    "symbols",
    "settings",
    "dictionary",
)


def load(name):
    return import_module(f"{__name__}.{name}")
