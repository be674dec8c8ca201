"""The OpenAPI description, generated from the routes' types."""

from typing import Any

import msgspec

from bzxsim import __version__, api
from gateway.control.routing import ROUTES, Route

_OTHER_ROUTES = {
    "/api/orders.csv": ("Every order of the days that are kept.", "text/csv"),
    "/api/trades.csv": ("Every execution of the days that are kept.", "text/csv"),
    "/api/openapi.json": ("This description.", "application/json"),
    "/metrics": ("Prometheus metrics.", "text/plain"),
}


def openapi() -> dict[str, Any]:
    wanted = [(route, name) for route in ROUTES for name in route.hints if name != "exchange"]
    (error, *schemas), components = msgspec.json.schema_components(
        [api.Error, *(route.hints[name] for route, name in wanted)], ref_template="#/components/schemas/{name}"
    )
    by_route: dict[Route, dict[str, Any]] = {route: {} for route in ROUTES}
    for (route, name), schema in zip(wanted, schemas, strict=True):
        by_route[route][name] = schema
    paths: dict[str, dict[str, Any]] = {}
    for route, own in by_route.items():
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, own, error)
    for path, (summary, kind) in _OTHER_ROUTES.items():
        paths[path] = {"get": {"summary": summary, "responses": {"200": {"description": "OK", "content": {kind: {}}}}}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "bzxsim", "version": __version__},
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
        "security": [{}, {"token": []}],
    }


def _operation(route: Route, schemas: dict[str, Any], error: dict[str, Any]) -> dict[str, Any]:
    def content(schema: dict[str, Any]) -> dict[str, Any]:
        return {"content": {"application/json": {"schema": schema}}}

    operation = {
        "operationId": route.function.__name__,
        "summary": route.function.__doc__,
        "parameters": [
            {"name": name, "in": place, "required": place == "path", "schema": schemas[name]}
            for place, names in (("path", route.path_names), ("query", route.query_names))
            for name in names
        ],
        "responses": {
            "200": {"description": "OK", **content(schemas["return"])},
            "4XX": {"description": "The cause", **content(error)},
        },
    }
    return operation | ({"requestBody": content(schemas["body"])} if "body" in schemas else {})
