"""Joining each route to the function that handles it, and reading a request into that function's arguments."""

import datetime
import inspect
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar, get_args, get_type_hints

import msgspec

from bzxsim.routes import Route
from gateway.errors import UserError
from gateway.settings.toml import read_date
from gateway.settings.wording import explained

F = TypeVar("F", bound=Callable[..., Any])
Notice = Callable[..., str | None]

LIVE_PATH = "/api/live"


class RouteHandler:
    """A route's function, which takes the exchange, the path's parameters, any `body`, and query parameters.

    A function that changes the market is a script: it yields its commands, and returns its answer.
    Its name and its docstring go into the OpenAPI description. A `notice` takes the same arguments, and may give a
    warning for the answer's Notice header, where it breaks no client.
    """

    def __init__(self, route: Route[Any], function: Callable[..., Any], notice: Notice | None = None) -> None:
        self.route, self.path, self.function, self.notice = route, f"/api/{route.path}", function, notice
        self.is_script = inspect.isgeneratorfunction(function)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", self.path))

    @cached_property
    def hints(self) -> dict[str, Any]:
        return get_type_hints(self.function, include_extras=True)

    @cached_property
    def query_names(self) -> list[str]:
        names = list(inspect.signature(self.function).parameters)[1:]
        return [name for name in names if name not in (*self.route.path_parameters, "body")]

    def arguments(self, path: Mapping[str, str], query: Mapping[str, str], body: bytes = b"") -> dict[str, Any]:
        arguments: dict[str, Any] = dict(path)
        for name, text in query.items():
            if name not in self.query_names:
                takes = ", ".join(self.query_names) or "none"
                raise UserError(f"unknown parameter {name[:40]!r}; this route takes {takes}")
            try:
                arguments[name] = msgspec.convert(text, self.hints[name], strict=False)
            except msgspec.ValidationError as error:
                raise UserError(explained(error, text, self.hints[name], name)) from None
        if (kind := self.route.body) is not None:
            try:
                arguments["body"] = _decoded(body.removeprefix(b"\xef\xbb\xbf").strip() or b"{}", kind)
            except UserError as error:
                takes = ", ".join(kind.__struct_fields__) or "nothing"
                raise UserError(f"{error}; the body takes {takes}") from None
        return arguments


def _decoded(body: bytes, kind: type[msgspec.Struct]) -> msgspec.Struct:
    try:
        return msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        value = _any_json(body)  # to read a date in another spelling, or to say what is wrong
    for field in msgspec.structs.fields(kind) if isinstance(value, dict) else ():
        if datetime.date in (field.type, *get_args(field.type)) and value.get(field.name) is not None:
            try:
                value[field.name] = read_date(value[field.name])
            except UserError as error:
                raise UserError(f"{field.name}: {error}") from None
    try:
        return msgspec.convert(value, kind, str_keys=True)
    except msgspec.ValidationError as error:
        raise UserError(explained(error, value, kind, "the body")) from None


def _any_json(body: bytes) -> Any:
    try:
        return msgspec.json.decode(body)
    except msgspec.ValidationError:
        raise UserError("a number is too large") from None
    except msgspec.DecodeError as error:
        raise UserError(str(error) if "JSON" in str(error) else "the JSON is cut short") from None
    except UnicodeDecodeError:
        raise UserError("the JSON is not in UTF-8") from None
    except RecursionError:
        raise UserError("the JSON is nested too deeply") from None


HANDLERS: list[RouteHandler] = []


def handles(route: Route[Any], notice: Notice | None = None) -> Callable[[F], F]:
    def register(function: F) -> F:
        HANDLERS.append(RouteHandler(route, function, notice))
        return function

    return register
