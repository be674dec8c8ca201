"""A validating QuickFIX client in every version, on the settings that `bzxsim files` writes."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bzxsim import Exchange
from tests.gateway.sessions import stock
from tests.support import command


def session_settings(written, version):
    """One of the file's two sessions, changed as its comments say."""
    fix_44, fixt = written.split("[SESSION]")[1:]
    fix_44, fixt = fix_44.split("#")[0], fixt.replace("#", "")
    text, example = (fixt, "5.0SP2") if version >= "5.0" else (fix_44, "4.4")
    text = text.replace(example, version).replace(example.replace(".", ""), version.replace(".", ""))
    return f"[SESSION]\nSenderCompID={version}{text}\n"


@pytest.fixture(scope="module")
def transcript(tmp_path_factory):
    stock.need_quickfix()
    folder = tmp_path_factory.mktemp("files")
    command("files", folder)
    path = shutil.copytree(stock.FOLDER, folder / "quickfix", dirs_exist_ok=True) / "plain.cfg"
    with Exchange(start="10:00") as exchange:
        written = path.read_text().replace("=9002", f"={exchange.addresses['fix_plain'].split(':')[1]}")
        sessions = (session_settings(written, version) for version in stock.VERSIONS)
        path.write_text(written.split("[SESSION]")[0] + "SocketNodelay=Y\n" + "".join(sessions))
        program = [sys.executable, Path(__file__).with_name("quickfix_versions.py"), path, exchange.addresses["http"]]
        run = subprocess.run([*program, *stock.VERSIONS], cwd=path.parent, capture_output=True, text=True, timeout=100)
        assert exchange.review().findings == []
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr
    return [json.loads(line) for line in run.stdout.splitlines()]


@pytest.mark.parametrize("version", stock.VERSIONS)
def test_quickfix_subscribes_trades_sees_a_halt_and_recovers_a_gap(transcript, version):
    def found(direction, *parts):
        own = (text for *whose, text in transcript if whose == [version, direction])
        return [text for text in own if all(f"|{part}" in text for part in parts)]

    for direction in ("sent", "received"):
        assert [text for kind in "359jY" for text in found(direction, f"35={kind}|")] == []
    assert found("received", "35=A|")
    assert found("received", "11=buy|", "39=1|", "32=100|", "31=10.00|")
    assert found("received", "11=sell|", "39=2|")
    assert found("received", "11=replace|", "44=9.99|", "39=5|" if version == "4.0" else "150=5|")
    assert found("received", "11=cancel|", "39=4|")
    assert found("received", "11=halted|", "39=8|", "58=H:")
    assert found("sent", "35=2|", "16=999999|" if version < "4.2" else "16=0|")
    assert found("received", "11=lost|", "39=0|", "43=Y|")
    if version >= "4.2":
        assert found("received", "35=W|", "262=book|")
        assert found("received", "35=X|", "269=2|", "270=10.00|", "271=100|")
        assert found("received", "35=f|", "326=2|")
