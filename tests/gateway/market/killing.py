import contextlib

from bzxsim import Exchange
from bzxsim._process import Process


@contextlib.contextmanager
def until_killed(**options):
    process = Process(**options)
    try:
        with Exchange(process.addresses["http"]) as bzx:
            yield bzx
    finally:
        process._child.kill()
        process.stop()
