"""The BATS BZX exchange on a laptop: clients, feed subscribers and control of a running exchange.

The public surface is the names in `__all__`, and the modules whose names have no leading underscore.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bzxsim._blocking import BlockingClient, BlockingFixClient, BlockingPurgeClient, BlockingSubscriber, Exchange
    from bzxsim._clients.boe import BoeClient
    from bzxsim._clients.fix import FixClient
    from bzxsim._clients.fix_data import MarketBook, MarketTrade, MassCancel, PriceLevel, Security, SecurityStatus
    from bzxsim._clients.orders import OrderClient, Rejected, Report, Sent
    from bzxsim._clients.purge import PurgeClient
    from bzxsim._clients.subscribers import Subscriber, TcpSubscriber
    from bzxsim._clients.top_subscriber import TopSubscriber
    from bzxsim._clients.udp_subscriber import UdpSubscriber
    from bzxsim._exchange_api import AsyncExchange
    from bzxsim._http import ApiError
    from bzxsim._process import Options

__version__ = "0.3.0"
__all__ = [
    "ApiError",
    "AsyncExchange",
    "BlockingClient",
    "BlockingFixClient",
    "BlockingPurgeClient",
    "BlockingSubscriber",
    "BoeClient",
    "Exchange",
    "FixClient",
    "MarketBook",
    "MarketTrade",
    "MassCancel",
    "Options",
    "OrderClient",
    "PriceLevel",
    "PurgeClient",
    "Rejected",
    "Report",
    "Security",
    "SecurityStatus",
    "Sent",
    "Subscriber",
    "TcpSubscriber",
    "TopSubscriber",
    "UdpSubscriber",
]

# pytest imports this package in every run, so nothing is loaded until it is asked for.
_PUBLIC_MODULES = ("api", "dates", "hunting", "instructions", "prices", "routes", "transcript", "wire")
_PRIVATE_MODULES = (
    "_clients.orders",
    "_clients.fix_data",
    "_clients.fix",
    "_clients.boe",
    "_clients.purge",
    "_clients.subscribers",
    "_clients.top_subscriber",
    "_clients.udp_subscriber",
    "_http",
    "_process",
    "_exchange_api",
    "_blocking",
)


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _PUBLIC_MODULES:
            return import_module(f"bzxsim.{name}")
        for module in _PRIVATE_MODULES if name in __all__ else ():
            if found := getattr(import_module(f"bzxsim.{module}"), name, None):
                return found
        raise AttributeError(f"module 'bzxsim' has no attribute {name!r}")
