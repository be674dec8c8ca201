import contextlib
import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from bzxsim import Exchange
from feeds import slices
from tests.support import RawFix, lacking

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=200)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Otherwise the garbage collector walks every module and every collected test again and again."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.fixture(autouse=True)
def endless_slices(monkeypatch):
    """In this process a slice ends only if a test says so. Otherwise a slow machine would decide what a batch holds."""
    monkeypatch.setattr(slices, "SLICE_S", 3600)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("BZXSIM_REFERENCE_DATA")
    if not folder:
        lacking("set BZXSIM_REFERENCE_DATA to the folder of outside test data")
    return Path(folder)


@pytest.fixture
def closing():
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def configured(tmp_path, closing):
    """Starts an exchange of the test's own, from settings text."""

    def start(text, **options):
        (tmp_path / "settings.toml").write_text(text)
        return closing(Exchange(config=tmp_path / "settings.toml", **options))

    return start


@pytest.fixture
def raw(closing):
    """Connects a FIX client that does only what it is told."""
    return lambda exchange, *arguments, **options: closing(contextlib.closing(RawFix(exchange, *arguments, **options)))
