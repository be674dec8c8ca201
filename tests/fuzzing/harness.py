"""What the targets share: a watch on the log, one long-lived exchange, and a file to read."""

import asyncio
import contextlib
import re
import selectors
import tempfile
import traceback
from pathlib import Path
from unittest import mock

import structlog

from gateway.errors import UserError
from gateway.settings.loading import load_settings
from gateway.settings.model import CONFIG
from tests.system.rig import Rig

# A fixed SendingTime must stay good, or a saved input would go stale.
_SETTINGS = """
symbols = "symbols.csv"
limits.sending_time_seconds = 1e10
auctions.update_seconds = 120
feeds.unit_starts = ["ZV"]
series = [{ root = "ZVZZT", expiry = 2016-07-15, right = "call", strike = 10 }]
accounts = [
    { name = "FUZZ", covers = ["*"] },
    { name = "HARD", password = "secret", strict = true },
    { name = "BYSTANDER" },
    { name = "BROKER", dialect = "broker" },
    { name = "VALID", dialect = "valid" },
]
[dialects.valid]
dictionary = 'DICTIONARY'
echo = [1, 453]
omit = [375]
plain_text = true
add.all = { 440 = "x" }
""".replace("DICTIONARY", str(CONFIG / "quickfix/FIX42-BATS.xml"))
_PASS_S = 0.0001  # if time stood still, whoever polls for a job that rests between slices would poll for ever
_PYTHON_TALK = re.compile(r"Traceback \(|object at 0x|invalid literal for|codec can't|<class '|Exceeds the limit \(")


class _Loop(asyncio.SelectorEventLoop):
    """Its time creeps while there is work, and then leaps to the next timer, so a run never waits."""

    def __init__(self):
        self._now, selector = 0.0, selectors.DefaultSelector()
        poll = selector.select

        def select(timeout):
            if not (ready := poll(0)):
                assert timeout is not None, "everything waits, and nothing can wake it"
                self._now += max(timeout, _PASS_S)
            return ready

        selector.select = select
        super().__init__(selector)

    def time(self):
        return self._now


@contextlib.contextmanager
def scratch_file(name):
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


@contextlib.contextmanager
def refusal_in_words():
    try:
        yield
    except UserError as error:
        assert re.search(r"[a-z]{2} [a-z]", str(error)) and not _PYTHON_TALK.search(str(error)), repr(str(error))


@contextlib.contextmanager
def _watched_log(faults):
    def note(_, level, event):
        if level in ("error", "critical"):
            faults.append(f"{event}\n{traceback.format_exc()}")
        raise structlog.DropEvent

    before = structlog.get_config()
    structlog.configure(processors=[note])
    try:
        # A fault in the engine ends the process at once, and the input would not be saved.
        with mock.patch("os._exit", side_effect=AssertionError("the exchange exited")):
            yield
    finally:
        structlog.configure(**before)


@contextlib.contextmanager
def on_one_exchange(prepare):
    """`await prepare(rig)` gives a coroutine function of one input. No error may be logged while that runs."""
    faults = []
    with scratch_file("settings.toml") as path, contextlib.closing(_Loop()) as loop:
        path.write_text(_SETTINGS)
        path.with_name("symbols.csv").write_text("symbol,previous_close\nZVZZT,10.00\nZBZX,25.00\n")
        rig = Rig(load_settings(path))
        loop.set_exception_handler(lambda _, context: faults.append(repr(context)))

        def run(data):
            work = loop.create_task(play(data))
            try:
                loop.run_until_complete(asyncio.wait([work, rig.task], return_when=asyncio.FIRST_COMPLETED))
                return (rig.task if rig.task.done() else work).result()
            finally:
                work.cancel()
                found, faults[:] = faults[:], []
                assert not found, found[0]

        with _watched_log(faults):
            loop.run_until_complete(rig.__aenter__())
            play = loop.run_until_complete(prepare(rig))
            try:
                yield run
            finally:
                loop.run_until_complete(rig.__aexit__())


def pieces(data, size):
    """As reads from a socket might cut it. A size of 0 leaves it whole."""
    return [data[at : at + size] for at in range(0, len(data), size)] if size else [data]
