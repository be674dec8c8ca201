"""The shipped Python example, whose modules import each other by their bare names."""

import sys
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).parents[4] / "config/examples/python"

sys.path.insert(0, str(FOLDER))
written, sys.dont_write_bytecode = sys.dont_write_bytecode, True
Driver, FixSession, Oms = (import_module("driver").__dict__[name] for name in ("Driver", "FixSession", "Oms"))
sys.dont_write_bytecode = written
sys.path.remove(str(FOLDER))


def driver_with(*parts, version="FIX.4.4"):
    """The example's driver, with the given subclasses in place of its own parts."""
    driver = next((part for part in parts if issubclass(part, Driver)), Driver)(version)
    driver.make_oms = next((part for part in parts if issubclass(part, Oms)), driver.make_oms)
    driver.make_session = next((part for part in parts if issubclass(part, FixSession)), driver.make_session)
    return driver
