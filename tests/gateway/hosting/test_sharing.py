"""What a shared server leans on: the resume command, its warnings, and the shipped files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.settings.loading import load_settings
from gateway.settings.shell import shell_line
from tests.support import ROOT, command, lacking


def test_the_resume_command_has_every_flag_and_works_from_another_folder(tmp_path):
    (folder := tmp_path / "Bob's $HOME").mkdir()
    (folder / "my.toml").write_text('[http]\ntoken = "t0ken"\n[[accounts]]\nname = "A"\npassword = "s3cret"')
    flags = "--config my.toml --free-ports --speed 0 --no-market --any-symbol --stop-on-eof --data-dir day --fresh"
    first = command("serve", *flags.split(), "--date", "15 Jun 2016", cwd=folder, input="")
    line = first.stdout.partition("To resume this day later: ")[2]
    for flag in ("--free-ports", "--speed 0 ", "--no-market", "--any-symbol", "--date '15 Jun 2016'"):
        assert flag in line
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    again = subprocess.run(line, shell=True, cwd=tmp_path, env=env, input="", capture_output=True, text=True)
    assert again.stdout.startswith("bzxsim resumed: 2016-06-15 09:29:30"), again.stderr
    assert "resumes without" not in again.stderr

    for _ in range(2):
        bare = command("serve", "--free-ports", "--stop-on-eof", "--data-dir", folder / "day", input="")
        assert "had accounts, and resumes without" in bare.stderr
        assert "had http.token, and resumes without" in bare.stderr
    stored = b"".join(file.read_bytes() for file in (folder / "day").iterdir())
    assert b"s3cret" not in stored
    assert b"t0ken" not in stored


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\day\one", r"C:\day\one"),
        (r"C:\Bob's R&D (old)", r'''"C:\Bob's R&D (old)"'''),
        ("C:\\my day\\", r'"C:\my day\\"'),
        (r"C:\%TEMP%", r'"C:\\"^%"TEMP"^%""'),
    ],
)
def test_quoting_for_cmd(monkeypatch, word, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_line(word) == quoted


def test_systemd_accepts_the_unit():
    if shutil.which("systemd-analyze") is None:
        lacking("systemd is not installed")
    ran = subprocess.run(["systemd-analyze", "verify", ROOT / "config/bzxsim.service"], capture_output=True, text=True)
    assert (ran.returncode, "bzxsim.service" in ran.stderr) == (0, False), ran.stderr


def test_the_examples_in_the_shared_settings_are_valid(tmp_path):
    (tmp_path / "file").write_text((ROOT / "config/shared.toml").read_text().replace("#: ", ""))
    settings = load_settings(tmp_path / "file")
    assert (settings.host, settings.tls.client_ca) == ("0.0.0.0", str(tmp_path / "clients.pem"))
    assert load_settings(ROOT / "config/shared.toml").host == "127.0.0.1"
