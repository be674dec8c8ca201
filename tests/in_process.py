"""The `bzxsim` command in the test's own process, which spares the start of an interpreter."""

import contextlib
import io
from subprocess import CompletedProcess

import pytest

from gateway.cli import app
from gateway.cli.remote import console


def command_here(*arguments, exchange=None, columns=150):
    """It stands in for `support.command` where the process is not the point, and the command does not serve or hunt."""
    line = ["bzxsim", *map(str, arguments)]
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        if exchange:
            patch.setenv("BZXSIM_API", exchange.addresses["http"])
        patch.setenv("COLUMNS", str(columns))
        patch.setattr(console, "_width", columns)
        patch.setattr("sys.argv", line)
        with pytest.raises(SystemExit) as ended:
            app.run()
    return CompletedProcess(line, ended.value.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
