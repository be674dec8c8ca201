"""Calling the HTTP API's routes."""

import logging
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

import aiohttp
import msgspec
from yarl import URL

from bzxsim import api
from bzxsim.routes import Route

A = TypeVar("A")


class ApiError(Exception):
    """The exchange refused a request. The message is its reason."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class ApiClient:
    _address: str | None
    _url: str
    _http: aiohttp.ClientSession

    async def request(self, /, method: str, path: str, body: object = None, **query: object) -> bytes:
        """Call any path under `/api/`, and return its answer undecoded."""
        parameters = urlencode({name: value for name, value in query.items() if value is not None})
        url = URL(f"{self._url}/api/{path}?{parameters}".removesuffix("?"), encoded=True)
        data = None if body is None else msgspec.json.encode(body)
        try:
            async with self._http.request(method, url, data=data) as response:
                content = await response.read()
        except aiohttp.ClientError as error:
            raise ConnectionError(f"no exchange answers at {self._address}; is `bzxsim serve` running?") from error
        if not response.ok:
            ours = response.content_type == "application/json" and content.startswith(b'{"error"')
            text = msgspec.json.decode(content, type=api.Error).error if ours else f"HTTP {response.status}"
            raise ApiError(response.status, text)
        if notice := response.headers.get("Notice"):
            logging.getLogger("bzxsim").warning("bzxsim: %s", notice)
        return content

    async def call(self, route: Route[A], body: api.Body | None = None, /, **parameters: Any) -> A:
        """Call a route of `bzxsim.routes`. The `parameters` that its path does not name go in the query."""
        path = route.path.format_map({name: quote(parameters.pop(name), safe="") for name in route.path_parameters})
        body = api.Body() if body is None and route.body else body
        return msgspec.json.decode(await self.request(route.method, path, body, **parameters), type=route.answer)
