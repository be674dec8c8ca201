"""The installed package, in a project that has modules with the names of ours."""

import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import bzxsim
from tests.support import ROOT
from tests.system.test_manual import save_named

MORE_TESTS = """
import urllib.request

import bzxsim, engine


def test_the_users_modules_are_still_theirs(bzx):
    assert engine.MINE and "site-packages" in bzxsim.__file__
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"import" in opener.open(f"http://{bzx.addresses['http']}/console/main.js").read()


def test_that_fails(bzx):
    bzx.fix("MINE").buy("NOPE", 100, "1.00")
"""


@pytest.mark.timeout(400)
def test_the_tutorial_and_the_plugin_from_a_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True
    )
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", wheel], check=True
    )
    assert wheel.name.startswith(f"bzxsim-{bzxsim.__version__}-")
    (packages,) = (tmp_path / "venv/lib").glob("*/site-packages")
    assert {path.name.split("-")[0] for path in packages.iterdir()} == {"bzxsim"}
    # Our own environment lends the dependencies. A folder named this way does not bring its editable installs.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    project = tmp_path / "project"
    project.mkdir()
    for name in ("engine", "feeds", "gateway", "config"):
        (project / f"{name}.py").write_text("MINE = True")
    save_named(ROOT / "docs/tutorial.md", "python", project)
    (project / "test_more.py").write_text(MORE_TESTS)
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")} | {
        "PYTHONPATH": str(project)
    }
    run = subprocess.run(
        [python, "-m", "pytest", "-q", "-n", "2"], cwd=project, env=env, capture_output=True, text=True
    )
    assert "1 failed, 2 passed" in run.stdout, run.stdout
    assert "The exchange's view" in run.stdout
    assert "Text(58)=Y: unknown symbol NOPE" in run.stdout
    scenario = subprocess.run(
        [Path(python.parent, "bzxsim"), "scenario", "collared-close"], cwd=project, env=env, capture_output=True
    )
    assert scenario.returncode == 0, scenario.stderr
