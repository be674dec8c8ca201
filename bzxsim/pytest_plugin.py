"""The `bzx` and `async_bzx` fixtures. Each test worker keeps one exchange and resets it for each test."""

from collections.abc import AsyncIterator, Callable, Generator, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from bzxsim import AsyncExchange, Exchange
    from bzxsim._process import Process

_IN_USE = pytest.StashKey[str]()
_KEPT_RUNNING = 4
_TRANSCRIPT_LINES = 40


def pytest_configure(config: pytest.Config) -> None:
    text = "bzx(**options): start this test's exchange with options such as rules, start, market, symbols or config"
    config.addinivalue_line("markers", text)


@pytest.fixture(scope="session")
def _bzx_processes() -> Iterator[dict[str, "Process"]]:
    processes: dict[str, Process] = {}
    yield processes
    for process in processes.values():
        process.stop()


@pytest.fixture
def _bzx_process(request: pytest.FixtureRequest, _bzx_processes: dict[str, "Process"]) -> "Process":
    from bzxsim import Exchange
    from bzxsim._process import Process

    options: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("bzx"))):
        options |= marker.kwargs
    key = repr(sorted(options.items()))
    process = _bzx_processes.pop(key, None)
    if process is not None and process.running():
        with Exchange(process.addresses["http"]) as exchange:
            exchange.reset()
    else:
        if process is not None:  # the last test left it stopped
            process.stop()
        if len(_bzx_processes) >= _KEPT_RUNNING:
            _bzx_processes.pop(next(iter(_bzx_processes))).stop()
        process = Process(**options)
    _bzx_processes[key] = process
    request.node.stash[_IN_USE] = process.addresses["http"]
    return process


@pytest.fixture
def bzx(_bzx_process: "Process") -> Iterator["Exchange"]:
    """A clean exchange on free ports, paused at 09:00 on 2016-06-15, with no background market."""
    from bzxsim import Exchange

    with Exchange(_bzx_process.addresses["http"]) as exchange:
        exchange._inner._borrowed = _bzx_process
        yield exchange


def _async_fixture() -> Callable[..., Any]:
    if find_spec("pytest_asyncio") is None:
        return pytest.fixture  # for another runner, such as anyio's
    import pytest_asyncio

    return pytest_asyncio.fixture


async def _async_bzx(_bzx_process: "Process") -> AsyncIterator["AsyncExchange"]:
    """The same as `bzx`, for asyncio tests."""
    from bzxsim import AsyncExchange

    async with AsyncExchange(_bzx_process.addresses["http"]) as exchange:
        exchange._borrowed = _bzx_process
        yield exchange


async_bzx = _async_fixture()(_async_bzx, name="async_bzx")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.when == "call" and report.failed and _IN_USE in item.stash:
        report.sections += _sections(item.stash[_IN_USE])
    return report


def _sections(address: str) -> list[tuple[str, str]]:
    from bzxsim import Exchange
    from bzxsim.transcript import review_lines

    try:
        with Exchange(address) as exchange:
            view, review = _exchange_view(exchange), "\n".join(review_lines(exchange.review()))
    except ConnectionError as error:
        return [("The exchange's view", str(error))]
    return [("The exchange's view", view), ("The exchange's review", review)]


def _exchange_view(exchange: "Exchange") -> str:
    from bzxsim.transcript import printable, traffic_line

    status, known = exchange.status(), exchange.sessions()
    lines = [f"market time {status.date} {status.time}, {status.session}"]
    lines += [printable(f"refused {no.protocol} logon of {no.name}: {no.reason}") for no in known.refused]
    for session in known.sessions:
        lines.append(printable(f"{session.protocol} {session.name}: {session.state}, {session.open_orders} open"))
        lines += [f"  {traffic_line(entry)}" for entry in exchange.traffic(session.id)[-_TRANSCRIPT_LINES:]]
    return "\n".join(lines)
