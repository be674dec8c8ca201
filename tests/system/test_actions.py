"""Each action of `bzxsim.routes` has its handler, its Python methods, its command and its key in a scenario."""

import ast
import inspect
import re
from functools import cache
from typing import get_args

import pytest

from bzxsim import AsyncExchange, Exchange, routes
from gateway.cli.app import COMMANDS, build
from gateway.control import http  # noqa: F401 - it registers the handlers
from gateway.control.routing import HANDLERS
from gateway.testbench.action_steps import ACTION_KEYS, WITHOUT_KEY
from gateway.testbench.scenario_file import read_scenario
from tests.support import ROOT

ROUTES = {name: route for name, route in vars(routes).items() if isinstance(route, routes.Route)}

WITHOUT_COMMAND = {
    "enter_order": "`bzxsim order` sends over FIX or BOE, as a client does",
    "replace_order": "it is the console's Replace button, and a client replaces its own orders",
    "decline": "only the order state matrices need it",
    "add_series": "at the command line, a series comes from the settings file",
}


@cache
def source_of(function):
    return ast.parse(inspect.cleandoc("\n" + inspect.getsource(function)))


def attributes(function, owner):
    """What the function's source reads from the name `owner`."""
    found = (node for node in ast.walk(source_of(function)) if isinstance(node, ast.Attribute))
    return {node.attr for node in found if ast.unparse(node.value) == owner}


def methods_calling(name):
    members = inspect.getmembers(AsyncExchange, inspect.iscoroutinefunction)
    return {method for method, code in members if not method.startswith("_") and name in attributes(code, "routes")}


def reached_from(command):
    """A command, and the functions of its module that it uses."""
    reached = [command]
    for function in reached:
        names = {node.id for node in ast.walk(source_of(function)) if isinstance(node, ast.Name)}
        used = (command.__globals__.get(name) for name in names)
        reached += [
            f for f in used if inspect.isfunction(f) and f.__module__ == command.__module__ and f not in reached
        ]
    return reached


@pytest.fixture(scope="module")
def called_by_commands():
    app = build()
    functions = [function for name in COMMANDS for function in reached_from(app[name].default_command)]
    return {method for function in functions for method in attributes(function, "exchange")}


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_has_one_handler_with_its_types(name):
    route = ROUTES[name]
    (handler,) = (each for each in HANDLERS if (each.route.method, each.route.path) == (route.method, route.path))
    answer = get_args(handler.hints["return"])[-1] if handler.is_script else handler.hints["return"]
    assert (handler.hints.get("body"), answer) == (route.body, route.answer)
    assert (route.body is not None) == (route.method == "POST")
    assert set(route.path_parameters) <= set(handler.hints)


@pytest.mark.parametrize("action", routes.ACTIONS)
def test_an_action_has_a_method_with_await_and_without(action):
    methods = methods_calling(action.upper())
    assert methods, f"no method of AsyncExchange calls routes.{action.upper()}"
    for method in methods:
        assert getattr(Exchange, method).__wrapped__ is getattr(AsyncExchange, method)


@pytest.mark.parametrize("action", routes.ACTIONS)
def test_an_action_has_a_command_or_a_reason(action, called_by_commands):
    has_command = bool(methods_calling(action.upper()) & called_by_commands)
    assert has_command != (action in WITHOUT_COMMAND), f"{action} needs a command or a reason, and not both"


@pytest.mark.parametrize("action", routes.ACTIONS)
def test_an_action_has_a_documented_key_or_a_reason(action, tmp_path):
    keys = [key for key, route in ACTION_KEYS.items() if route is routes.ACTIONS[action]]
    assert bool(keys) != (action in WITHOUT_KEY)
    for key in keys:
        (tmp_path / "s.toml").write_text(f"[[step]]\n{key} = []")
        assert read_scenario(tmp_path / "s.toml").steps[0].items == []
        table = (ROOT / "docs/test-bench.md").read_text("utf-8").partition("### The keys of a step")[2]
        assert re.search(rf"(?m)^\| [^|]*`{key}`", table.partition("\n## ")[0]), f"docs/test-bench.md lacks {key}"


def test_every_exemption_names_an_action():
    assert {*WITHOUT_COMMAND, *WITHOUT_KEY} <= set(routes.ACTIONS)
