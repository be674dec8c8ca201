"""The OpenAPI description, generated from the routes' types."""

from typing import Any

import msgspec

from bzxsim import __version__, api
from gateway.control.routing import HANDLERS, RouteHandler

_OTHER_ROUTES = {
    "/api/orders.csv": ("Every order of the days that are kept.", "text/csv"),
    "/api/trades.csv": ("Every execution of the days that are kept.", "text/csv"),
    "/api/openapi.json": ("This description.", "application/json"),
    "/metrics": ("Prometheus metrics.", "text/plain"),
}


def openapi() -> dict[str, Any]:
    types = [_types(handler) for handler in HANDLERS]
    (error, *schemas), components = msgspec.json.schema_components(
        [api.Error, *(kind for own in types for kind in own.values())], ref_template="#/components/schemas/{name}"
    )
    paths: dict[str, dict[str, Any]] = {}
    for handler, own in zip(HANDLERS, types, strict=True):
        operation = _operation(handler, {name: schemas.pop(0) for name in own}, error)
        paths.setdefault(handler.path, {})[handler.route.method.lower()] = operation
    for path, (summary, kind) in _OTHER_ROUTES.items():
        paths[path] = {"get": {"summary": summary, "responses": {"200": {"description": "OK", "content": {kind: {}}}}}}
        if kind == "text/csv":
            paths[path]["get"]["parameters"] = [{"name": "session", "in": "query", "schema": {"type": "string"}}]
    return {
        "openapi": "3.1.0",
        "info": {"title": "bzxsim", "version": __version__},
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
        "security": [{}, {"token": []}],
    }


def _types(handler: RouteHandler) -> dict[str, Any]:
    route = handler.route
    parameters = {name: handler.hints[name] for name in (*route.path_parameters, *handler.query_names)}
    return parameters | ({"body": route.body} if route.body else {}) | {"return": route.answer}


def _operation(handler: RouteHandler, schemas: dict[str, Any], error: dict[str, Any]) -> dict[str, Any]:
    def content(schema: dict[str, Any]) -> dict[str, Any]:
        return {"content": {"application/json": {"schema": schema}}}

    operation = {
        "operationId": handler.function.__name__,
        "summary": handler.function.__doc__,
        "parameters": [
            {"name": name, "in": place, "required": place == "path", "schema": schemas[name]}
            for place, names in (("path", handler.route.path_parameters), ("query", handler.query_names))
            for name in names
        ],
        "responses": {
            "200": {"description": "OK", **content(schemas["return"])},
            "4XX": {"description": "The cause", **content(error)},
        },
    }
    return operation | ({"requestBody": content(schemas["body"])} if "body" in schemas else {})
