"""Reading an answer of the HTTP API that may be too long to hold."""

from collections.abc import AsyncIterator, Callable

import aiohttp

from bzxsim import AsyncExchange
from gateway.cli.remote import Remote


async def download(
    exchange: AsyncExchange, remote: Remote, path: str, left_out: Callable[[str], None], **query: str
) -> AsyncIterator[bytes]:
    """The body of a GET under `/api/`, as it arrives. It has no time limit, since the reader sets the pace."""
    address, began = remote.address().rstrip("/"), False
    url = f"{'' if '://' in address else 'http://'}{address}/api/{path}"
    headers = {"Authorization": f"Bearer {remote.token}"} if remote.token else {}
    timeout = aiohttp.ClientTimeout(connect=30)
    try:
        async with aiohttp.request("GET", url, params=query, headers=headers, timeout=timeout) as response:
            if began := response.ok:
                if missing := response.headers.get("Left-Out"):
                    left_out(missing)
                async for chunk in response.content.iter_any():
                    yield chunk
    except aiohttp.ClientError as error:
        if began:
            raise ConnectionError(f"{path} is incomplete: the exchange stopped sending it") from error
    if not began:
        yield await exchange.request("GET", path, **query)  # which words a refusal as every other call does
