"""The pages of the manual that are written from the code."""

from pathlib import Path

from scripts.references import commands, python_api
from scripts.references.layouts import ascii_feeds, auction_feed, multicast, order_entry

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {
    DOCS / "commands.md": commands.page,
    DOCS / "python-api.md": python_api.page,
    DOCS / "layouts-auction.md": auction_feed.page,
    DOCS / "layouts-multicast.md": multicast.page,
    DOCS / "layouts-ascii.md": ascii_feeds.page,
    DOCS / "layouts-boe.md": order_entry.page,
}
