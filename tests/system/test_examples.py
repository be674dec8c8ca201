"""The examples for real FIX engines and their drivers, copied and run as a user would."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, lacking
from tests.system.test_manual import BZXSIM

# With empty caches, each example downloads its engine, and Go also compiles its standard library.
pytestmark = pytest.mark.timeout(400)

BUILD_OUTPUT = ("java/target/classes/A.class", "node/node_modules/a/index.js", "node/package-lock.json")


def run(*line, folder, **variables):
    env = os.environ | variables
    return subprocess.run(line, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def output_of(*line, folder, **variables):
    ended = run(*line, folder=folder, **variables)
    assert ended.returncode == 0, ended.stdout
    return ended.stdout


def need(*line, at_least):
    """The version that the command prints must be this one or a later one."""
    if shutil.which(line[0]) is None:
        lacking(f"{line[0]} is not installed")
    found = re.search(r"(?:go|v|javac |Maven |^)(\d+)\.?(\d*)", run(*line, folder=None).stdout)
    if not found or (int(found[1]), int(found[2] or 0)) < at_least:
        lacking(f"the example needs {line[0]} {at_least[0]}.{at_least[1]} or later")


def download(*line, folder):
    if (ended := run(*line, folder=folder)).returncode:
        lacking(f"{line[0]} could not download the example's packages:\n{ended.stdout[-2000:]}")


def assert_clean_hunt(*driver, rounds, folder, port="fix_plain", **variables):
    """A short hunt finds nothing, though it loses messages and cuts the connection."""
    line = [*BZXSIM, "hunt", "--json", "--rounds", str(rounds), "--port", port, "--", *driver]
    ended = subprocess.run(line, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    hunt = json.loads(ended.stdout)
    assert (hunt["rounds"], hunt["findings"], hunt["notes"], hunt["requests"]["declined"]) == (rounds, [], [], 0)
    assert all(hunt["moves"][move] for move in ("fills", "gaps", "disconnects")), hunt["moves"]


@pytest.fixture
def examples(tmp_path):
    output_of(*BZXSIM, "files", folder=tmp_path)
    return tmp_path / "examples"


def test_java(examples, monkeypatch):
    need("javac", "-version", at_least=(17, 0))
    need("mvn", "--batch-mode", "--version", at_least=(3, 6))
    # These runs are too short for Java's optimising compiler to pay.
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC", prepend=" ")
    goals = ("test", "dependency:copy-dependencies")
    ended = run(*BZXSIM, "exec", "--", "mvn", "--batch-mode", *goals, folder=examples / "java")
    # Maven downloads as it goes, so only its output tells a missing registry from a failed test.
    if ended.returncode and re.search(r"Could not (transfer|find) artifact|could not be resolved", ended.stdout):
        lacking(f"mvn could not download the example's packages:\n{ended.stdout[-2000:]}")
    assert ended.returncode == 0, ended.stdout
    assert "Tests run: 2, Failures: 0, Errors: 0, Skipped: 0" in ended.stdout
    class_path = os.pathsep.join(["target/classes", "target/dependency/*"])
    assert_clean_hunt("java", "-cp", class_path, "example.Driver", rounds=10, folder=examples / "java")


def test_go(examples):
    need("go", "version", at_least=(1, 23))
    download("go", "mod", "download", folder=examples / "go")
    # Not optimising shortens a first build.
    quick = f"{os.environ.get('GOFLAGS', '')} '-gcflags=all=-N -l -dwarf=false' -vet=off"
    output = output_of(*BZXSIM, "exec", "--", "go", "test", "-v", folder=examples / "go", GOFLAGS=quick)
    assert output.count("--- PASS") == 2, output
    assert_clean_hunt("go", "run", "./driver", rounds=6, folder=examples / "go", GOFLAGS=quick)


def test_node(examples):
    need("node", "--version", at_least=(20, 0))
    need("npm", "--version", at_least=(9, 0))
    download("npm", "install", "--ignore-scripts", "--no-audit", "--prefer-offline", folder=examples / "node")
    output = output_of(*BZXSIM, "exec", "--", "npm", "test", folder=examples / "node")
    assert re.search(r"\bpass 2\b", output), output
    assert_clean_hunt("node", "driver.js", rounds=60, folder=examples / "node")


@pytest.mark.parametrize(
    ("port", "arguments"),
    [("fix_plain", []), ("fix_plain", ["FIX.4.2"]), ("fix", ["FIX.4.2", "../../quickfix/FIX42-BATS.xml"])],
    ids=["stock 4.4", "stock 4.2", "our dictionary"],
)
def test_quickfix(examples, port, arguments):
    if importlib.util.find_spec("quickfix") is None:
        lacking("QuickFIX is not installed")
    driver = (sys.executable, "quickfix_driver.py", *arguments)
    assert_clean_hunt(*driver, rounds=10, port=port, folder=examples / "python")


def names_under(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def used_clone(tmp_path):
    """A copy of the source in which the examples have been run."""
    clone = tmp_path / "clone"
    for name in ("bzxsim", "engine", "feeds", "gateway", "config"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("node_modules", "target"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    for name in BUILD_OUTPUT:
        (clone / "config/examples" / name).parent.mkdir(parents=True, exist_ok=True)
        (clone / "config/examples" / name).touch()
    return clone


def test_build_output_is_not_copied(used_clone, tmp_path):
    # Without -P, Python finds the clone's modules first.
    output_of(sys.executable, "-m", "bzxsim", "files", tmp_path / "copy", folder=used_clone)
    assert names_under(tmp_path / "copy/examples") == names_under(used_clone / "config/examples") - set(BUILD_OUTPUT)


def test_build_output_is_not_in_the_wheel(used_clone):
    output_of(sys.executable, "-m", "pip", "wheel", "--no-deps", ".", folder=used_clone)
    (path,) = used_clone.glob("*.whl")
    prefix = "bzxsim/_exchange/config/examples/"
    with zipfile.ZipFile(path) as wheel:
        packed = {name.removeprefix(prefix) for name in wheel.namelist() if name.startswith(prefix)}
    assert packed == names_under(used_clone / "config/examples") - set(BUILD_OUTPUT)
