"""`bzxsim exec`."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support import command, connect

REPORT = """
import json, os, sys, bzxsim
with bzxsim.Exchange(os.environ["BZXSIM_API"]) as bzx:
    print(json.dumps([dict(os.environ), bzx.addresses, bzx.status().time, bzx.status().journal, sys.argv[1:]]))
sys.exit(7)
"""


def test_the_command_finds_the_exchange_and_gives_its_status():
    words = ["--help", "--START", "--", "", "1.50"]
    run = command("exec", "--start", "10:00", "--speed", "0", "--", sys.executable, "-c", REPORT, *words)
    variables, addresses, time, journal, arguments = json.loads(run.stdout)
    assert (run.returncode, time[:8], journal, arguments) == (7, "10:00:00", None, words)
    assert {"fix_plain", "depth_udp"} <= addresses.keys()
    assert variables.get("SSL_CERT_FILE") == os.environ.get("SSL_CERT_FILE")  # the exchange hides it as it starts
    for key, address in (addresses | {"api": addresses["http"]}).items():
        name = f"BZXSIM_{key.upper()}"
        assert variables[name] == f"{variables[f'{name}_HOST']}:{variables[f'{name}_PORT']}" == address
    with pytest.raises(ConnectionRefusedError):
        connect(addresses["http"])


def test_failures_have_the_statuses_of_a_shell(tmp_path):
    missing = command("exec", "--", "no-such-program")
    assert (missing.returncode, missing.stderr) == (
        127,
        "bzxsim: cannot run no-such-program: No such file or directory\n",
    )
    assert command("exec", "--", tmp_path).returncode == 126
    assert command("exec", "--", sys.executable, "-c", "import os; os.abort()", cwd=tmp_path).returncode == 128 + 6
    assert "name the command" in command("exec").stderr
    not_started = command("exec", "--dialect", "nope", "--", sys.executable, "-c", "print('ran')")
    assert (not_started.returncode, not_started.stdout) == (1, "")


def test_stopping_it_stops_the_command():
    waits = "import signal; print(flush=True); signal.pause()"
    line = [sys.executable, "-P", "-m", "bzxsim", "exec", "--no-market", "--", sys.executable, "-c", waits]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.terminate()
        assert process.wait(30) == 128 + signal.SIGTERM
