"""Every setting, with its default. `config/default.toml` explains each."""

import datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from bzxsim.api import AutofillRule, Dollars, HoldRule, NewSeries, Speed

Count = Annotated[int, Meta(ge=1, le=10**12)]
Kept = Annotated[int, Meta(ge=0, le=100_000)]
Port = Annotated[int, Meta(ge=0, le=65_535)]
PositiveSeconds = Annotated[float, Meta(ge=0.001, le=86_400)]
AccountText = Annotated[
    str, Meta(pattern=r"^[ -~]{1,64}\Z", description="1 to 64 unaccented letters, digits, spaces or ASCII punctuation")
]
Token = Annotated[
    str, Meta(pattern=r"^[!-~]+\Z", description="Unaccented letters, digits or ASCII punctuation, with no spaces")
]
ExtraFeed = Literal["line-b", "top", "last-sale"]
MarketModel = Literal["simple", "lifelike"]
TimeOfDay = datetime.time
NOW = TimeOfDay(tzinfo=datetime.UTC)
"""The value of `start` that stands for "now". No time of day that a user writes has a zone."""

CONFIG = Path(__file__).resolve().parents[2] / "config"


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Ports(Section, frozen=True):
    http: Port = 9000
    fix: Port = 9001
    fix_plain: Port = 9002
    boe: Port = 9003
    drop: Port = 9004
    depth_tcp: Port = 9005
    auction_tcp: Port = 9006
    grp: Port = 9007
    spin: Port = 9008
    depth_udp: Port = 30001
    auction_udp: Port = 31001
    gap_udp: Port = 32001
    boe_purge: Port = 9009
    fix_purge: Port = 9010
    top_tcp: Port = 9081  # past the spin ports of 64 units
    last_sale_tcp: Port = 9082
    depth_udp_b: Port = 30101
    auction_udp_b: Port = 31101


class Feeds(Section, frozen=True):
    group: str = "239.255.0.1"
    unicast: str | None = None
    interface: str = "127.0.0.1"
    ttl: Annotated[int, Meta(ge=0, le=255)] = 1
    unit_starts: Annotated[tuple[str, ...], Meta(max_length=63)] = ()
    udp_bytes_per_second: Annotated[int, Meta(ge=10_000)] = 4_000_000
    first_sequence: Annotated[int, Meta(ge=1, le=2**32 - 1)] | None = None


class Http(Section, frozen=True):
    allowed_hosts: tuple[str, ...] = ()
    token: Token | None = None


class Tls(Section, frozen=True):
    certificate: str | None = None
    key: str | None = None
    client_ca: str | None = None
    ports: tuple[Literal["fix", "fix_plain", "drop", "fix_purge"], ...] = ("fix", "fix_plain", "drop", "fix_purge")


class Schedule(Section, frozen=True):
    """The times of a trading day. One left as None is the edition's."""

    queueing: TimeOfDay | None = None
    start: TimeOfDay | None = None
    pre_market: TimeOfDay | None = None
    opening_updates: TimeOfDay | None = None
    opening_cutoff: TimeOfDay = TimeOfDay(9, 28)
    open: TimeOfDay = TimeOfDay(9, 30)
    volatility_start: TimeOfDay = TimeOfDay(15, 50)
    closing_updates: TimeOfDay | None = None
    closing_cutoff: TimeOfDay = TimeOfDay(15, 55)
    limit_closing_cutoff: TimeOfDay | None = None
    close: TimeOfDay = TimeOfDay(16)
    end: TimeOfDay | None = None
    early_close: TimeOfDay = TimeOfDay(13)


class Auctions(Section, frozen=True):
    update_seconds: Annotated[float, Meta(ge=0.1, le=3600)] = 5
    halt_quote_only_seconds: PositiveSeconds = 300
    ipo_quote_only_seconds: PositiveSeconds = 900
    ipo_random_seconds: Annotated[int, Meta(ge=0, le=3600)] = 30
    extension_seconds: Annotated[float, Meta(ge=1, le=86_400)] = 300
    price_move_seconds: PositiveSeconds = 15


class Fees(Section, frozen=True):
    remove: Dollars = "0.0030"
    rebate: Dollars = "0.0025"


class Market(Section, frozen=True):
    enabled: bool | None = None
    actions_per_second: Annotated[float, Meta(ge=0.001, le=1000)] = 0.5
    max_symbols: Count = 20


class Journal(Section, frozen=True):
    survive_power_loss: bool = False
    snapshot_commands: Count = 100_000
    keep_days: Kept = 2
    keep_runs: Kept = 10


class Limits(Section, frozen=True):
    message_bytes: Annotated[int, Meta(ge=1024, le=65_535)] = 8192
    connections: Count = 500
    sessions: Count = 10_000
    logon_seconds: PositiveSeconds = 10
    feed_silence_seconds: PositiveSeconds = 15
    closing_seconds: PositiveSeconds = 30
    sending_time_seconds: Annotated[float, Meta(gt=0, le=10**10)] = 120
    out_of_order_messages: Count = 10_000
    open_orders: Count = 1_000_000
    symbols: Count = 100_000
    api_body_bytes: Count = 65_536
    held_requests: Count = 10_000
    subscriptions: Count = 1000
    queue: Count = 256
    output_bytes: Count = 64_000_000
    lockouts: Count = 10_000


Tag = Annotated[int, Meta(ge=1, le=999_999_999)]
TagRange = Annotated[
    str, Meta(pattern=r"^[1-9]\d{0,8}-?\Z", description='A tag, or "5000-" for every tag from 5000 up')
]
AddedText = Annotated[
    str, Meta(pattern=r"^[ -~]{1,1000}\Z", description="1 to 1,000 unaccented letters, digits, spaces or punctuation")
]
AddedFields = dict[Tag, AddedText]


class Additions(Section, frozen=True):
    """The fields that a dialect adds to each kind of message."""

    accepted: AddedFields = {}
    fill: AddedFields = {}
    replaced: AddedFields = {}
    cancelled: AddedFields = {}
    rejected: AddedFields = {}
    cancel_rejected: AddedFields = {}
    snapshot: AddedFields = {}
    logon: AddedFields = {}
    all: AddedFields = {}


class DialectSettings(Section, frozen=True):
    dictionary: str | None = None
    require: tuple[Tag, ...] = ()
    ignore: tuple[TagRange, ...] = ()
    tolerate: tuple[TagRange, ...] = ()
    echo: tuple[TagRange, ...] = ()
    omit: tuple[TagRange, ...] = ()
    plain_text: bool = False
    add: Additions = field(default_factory=Additions)


class Account(Section, frozen=True):
    """A client's account. A setting left as None takes the lenient or the strict default."""

    name: AccountText
    sub_id: AccountText | None = None
    password: AccountText | None = None
    firm: AccountText | None = None
    mpid: Annotated[str, Meta(pattern=r"^[A-Z]{4}\Z", description="Four capital letters")] | None = None
    strict: bool | None = None
    cancel_on_disconnect: Literal["none", "continuous", "all"] | None = None
    cancel_on_halt: bool = False
    max_shares: Annotated[int, Meta(ge=1, le=999_999)] | None = None
    trade_breaks: bool | None = None
    restate_reprices: bool = False
    drop_copy: Literal["orders", "fills"] = "orders"
    covers: tuple[str, ...] = ()
    early_orders: Literal["early", "seven", "pre_market"] = "early"
    affiliate: AccountText | None = None
    dialect: str | None = None
    username: AccountText | None = None
    target_comp_id: AccountText | None = None
    reset_at: TimeOfDay | None = None
    reset_on_logon: bool | None = None
    hold_early_orders_until: Literal["04:00", "07:00", "08:00"] | None = None
    report_working_price: bool | None = None
    report_reload_ids: bool | None = None
    report_mtp_fields: bool | None = None
    mtp_decrement_override: bool = False
    service_bureau: bool = False


class Settings(Section, frozen=True):
    """All the settings. One that a stored day remembers is None here unless the user gave it."""

    date: datetime.date | None = None
    start: TimeOfDay | None = None
    speed: Speed | None = None
    rules: Literal[2011, 2012, 2014, 2016, 2026] | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    symbols: str | None = None
    host: str = "127.0.0.1"
    free_ports: bool = False
    ready_file: str | None = None
    data_dir: str | None = None
    in_memory: bool = False
    pcap: str | None = None
    strict: bool = False
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    ports: Ports = field(default_factory=Ports)
    feeds: Feeds = field(default_factory=Feeds)
    http: Http = field(default_factory=Http)
    tls: Tls = field(default_factory=Tls)
    schedule: Schedule = field(default_factory=Schedule)
    auctions: Auctions = field(default_factory=Auctions)
    fees: Fees = field(default_factory=Fees)
    market: Market = field(default_factory=Market)
    journal: Journal = field(default_factory=Journal)
    limits: Limits = field(default_factory=Limits)
    accounts: tuple[Account, ...] = ()
    series: tuple[NewSeries, ...] = ()
    any_symbol: bool = False
    order_states: Literal["bats", "standard"] = "bats"
    autofill: bool | tuple[AutofillRule, ...] = False
    holds: tuple[HoldRule, ...] = ()
    luld: bool | None = None
    wire: Literal[2016, 2026] | None = None
    dialect: str | None = None
    dialects: dict[str, DialectSettings] = {}
    clock: Literal["simulated", "wall"] | None = None
    reset_at: TimeOfDay | None = None
    reset_on_logon: bool = False
    fix_log: str | None = None
    feed: tuple[ExtraFeed, ...] = ()
    market_model: MarketModel | None = None
