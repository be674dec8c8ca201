"""What the package says about itself."""

import json
import pkgutil
import subprocess
import sys

import bzxsim
from tests.support import command


def test_the_command_and_the_api_give_the_packages_version(bzx):
    assert command("--version").stdout.strip() == bzxsim.__version__
    assert json.loads(bzx.request("GET", "openapi.json"))["info"]["version"] == bzxsim.__version__


def test_dir_lists_every_public_name_and_no_other():
    modules = {each.name for each in pkgutil.iter_modules(bzxsim.__path__) if not each.name.startswith("_")}
    assert set(dir(bzxsim)) == {*bzxsim.__all__, *modules, "__version__"} - {"pytest_plugin"}


def test_a_name_is_loaded_only_when_it_is_used():
    program = """
import sys, bzxsim
names = dir(bzxsim)
print([name for name in sys.modules if name.startswith("bzxsim.")], all(hasattr(bzxsim, name) for name in names))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[] True\n"
