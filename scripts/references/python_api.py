"""The reference of the Python API."""

import ast
import inspect
import pkgutil
import re
from collections.abc import Iterable, Iterator
from importlib import import_module

import bzxsim
import bzxsim.wire
from bzxsim._exchange_api import FaultOptions
from bzxsim._hunting import HuntOptions
from bzxsim.instructions import Instructions
from scripts.references.source import Function, aliases, assigned, entry, field, members, parse, prose, signature

_OPENING = """# Python API

`./scripts/reference` writes this page from the code. The [recipes](recipes.md) have examples, and
[the HTTP API](api.md) says more about the route behind each method of an exchange.

The exchange and its clients come in two forms. The methods of `AsyncExchange` and of its clients are awaited, and
those of `Exchange` and of its `Blocking` clients are not. A call that the exchange refuses raises `ApiError`, and a
refused order raises `Rejected`. A wait ends in `TimeoutError` after `TIMEOUT_S`, which is ten seconds. A time is
Eastern market time, written as in `"09:30"`.

`bzxsim.__version__` is the release's number, and `dir(bzxsim)` lists the package's public names."""

_FIXTURES = """## The pytest fixtures

Installing bzxsim adds these fixtures to pytest. `bzx` is an `Exchange`, and `async_bzx` is an `AsyncExchange`.
The marker `@pytest.mark.bzx(...)` takes the keywords of [`Options`](#options)."""

_SECTIONS: dict[str, list[type]] = {
    "The exchange": [bzxsim.Exchange, bzxsim.AsyncExchange, bzxsim.Options, FaultOptions, HuntOptions, bzxsim.ApiError],
    "Order clients": [
        bzxsim.OrderClient,
        Instructions,
        bzxsim.FixClient,
        bzxsim.BoeClient,
        bzxsim.PurgeClient,
        bzxsim.BlockingClient,
        bzxsim.BlockingFixClient,
        bzxsim.BlockingPurgeClient,
    ],
    "Feed subscribers": [bzxsim.Subscriber, bzxsim.TcpSubscriber, bzxsim.UdpSubscriber, bzxsim.BlockingSubscriber],
}
_TITLES = {"OtherSideMethods": "Playing the other side"}
_PUBLIC = [getattr(bzxsim, name) for name in bzxsim.__all__]


def page() -> str:
    placed = [each for classes in _SECTIONS.values() for each in classes]
    sections = _SECTIONS | {"What clients return": [each for each in _PUBLIC if each not in placed]}
    codecs = sorted(f"bzxsim.wire.{each.name}" for each in pkgutil.iter_modules(bzxsim.wire.__path__))
    plugin = import_module("bzxsim.pytest_plugin")
    parts = [_FIXTURES, _list([entry("bzx", plugin.bzx.__doc__), entry("async_bzx", plugin._async_bzx.__doc__)])]
    for title, classes in sections.items():
        parts.append(f"## {title}")
        for each in classes:
            parts += _exported_class(each)
    parts += ["## Type names", "The signatures above use these names, and those of the modules below."]
    parts.append(_list(_private_aliases("\n".join(parts))))
    modules = [each.__name__ for name in dir(bzxsim) if inspect.ismodule(each := getattr(bzxsim, name))]
    for name in (*modules, *codecs):
        parts += _module(name, placed)
    titles = [part.partition("\n")[0].removeprefix("## ") for part in parts if part.startswith("## ")]
    index = _list(f"- [{title}](#{title.lower().replace(' ', '-').replace('.', '')})" for title in titles)
    return "\n\n".join(filter(None, [_OPENING, index, *parts])) + "\n"


def _private_aliases(text: str) -> Iterator[str]:
    for module in pkgutil.walk_packages(bzxsim.__path__, "bzxsim."):
        if re.match(r"bzxsim\._[a-z]", module.name):
            items = aliases(parse(import_module(module.name)).body)
            yield from (item for name, item in items if re.search(rf": {name}\b", text))


def _exported_class(cls: type) -> Iterator[str]:
    """A class's section, with what it inherits from private classes, since those have none of their own."""
    yield f"### {cls.__name__}"
    yield prose(vars(cls).get("__doc__"))
    bases = [base for base in cls.__mro__[1:] if base in _PUBLIC]
    if bases:
        yield f"It has all that [`{bases[0].__name__}`](#{bases[0].__name__.lower()}) has."
    inherited_from = {inherited for base in bases for inherited in base.__mro__}
    owners = [each for each in cls.__mro__ if each.__module__.startswith("bzxsim") and each not in inherited_from]
    # An override is listed again only if it has something of its own to say.
    seen = {name for base in bases for name in dir(base) if name not in vars(cls) or not vars(cls)[name].__doc__}
    if any(hasattr(cls, maker) for maker in ("connect", "purge")) or cls.__name__.startswith("Blocking"):
        seen.add("__init__")  # users do not call it
    groups: dict[str, list[str]] = {}
    for owner in owners:
        source = inspect.getsource(owner)
        node = parse(owner).body[0]
        assert isinstance(node, ast.ClassDef)
        # A comment on a line of its own, between methods, is a heading.
        headings = {n: m[1] for n, line in enumerate(source.splitlines(), 1) if (m := re.match(r"    # (.*)", line))}
        for line, name, item in members(node):
            if name not in seen:
                seen.add(name)
                above = [title for number, title in headings.items() if number < line]
                groups.setdefault(above[-1] if above else _TITLES.get(owner.__name__, ""), []).append(item)
    for title, items in sorted(groups.items(), key=lambda group: bool(group[0])):
        yield title and f"#### {title}"
        yield _list(items)
    methods = {name: value for name, value in vars(cls).items() if not isinstance(value, classmethod)}
    if wrapped := [name for name, value in methods.items() if hasattr(value, "__wrapped__") and name[0] != "_"]:
        yield f"These methods are those of the async form, without `await`: {_names(wrapped)}."


def _module(name: str, placed: list[type]) -> Iterator[str]:
    """A module's section, without the classes that are `placed`, which have sections of their own."""
    module = import_module(name)
    tree = parse(module)
    yield f"## {name}"
    yield prose(ast.get_docstring(tree))
    items = [item for _, item in aliases(tree.body)]
    for node in tree.body:
        if isinstance(node, Function) and not node.name.startswith("_"):
            items.append(entry(signature(node), ast.get_docstring(node)))
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_") and vars(module)[node.name] not in placed:
            items += _class_in_brief(node)
    yield _list(items)
    if constants := [name for node in tree.body if re.fullmatch(r"[A-Z][A-Z0-9_]+", name := assigned(node))]:
        yield f"It also defines {_names(constants)}."


def _class_in_brief(node: ast.ClassDef) -> Iterator[str]:
    fields = [field(each) for each in node.body if isinstance(each, ast.AnnAssign)]
    yield entry(f"{node.name}({', '.join(fields)})" if fields else node.name, ast.get_docstring(node))
    fields_at = {each.lineno for each in node.body if isinstance(each, ast.AnnAssign)}
    yield from (f"  {item}" for line, _, item in members(node) if line not in fields_at)
    if values := [name for each in node.body if isinstance(each, ast.Assign) and (name := assigned(each)).isupper()]:
        yield f"  - Its values are {_names(values)}."


def _list(items: Iterable[str]) -> str:
    return "\n".join(items)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
