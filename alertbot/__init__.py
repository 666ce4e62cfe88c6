"""The public API for plugins. Apart from `alertbot.testing`, every other module is private."""

from alertbot.hookspecs import hookimpl
from alertbot.model.amounts import amount, format_number, positive, timestamp
from alertbot.model.changes import MarginChange, PositionChange, SubjectChange, TimeChange
from alertbot.model.coins import profit_in
from alertbot.model.fees import fee_in, fee_share
from alertbot.model.money import Balance, Funding
from alertbot.model.order import (
    Change,
    Missed,
    Order,
    OrderRef,
    RiskChanged,
    Status,
    Trade,
    Unreadable,
    Update,
    order_key,
)
from alertbot.model.purpose import stop_purpose
from alertbot.model.risk import Margin, MarkPrice, Position, Stop
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Scope
from alertbot.model.subject import Event, Reading
from alertbot.net import proxy_for, tls_context
from alertbot.rules.composer import describe_position
from alertbot.rules.guard import Guard, Level
from alertbot.rules.kind import RuleKind
from alertbot.settings import Settings
from alertbot.text.round_trips import describe_round_trip
from alertbot.text.wording import describe_fees, describe_fill, describe_order, describe_progress
from alertbot.text.wording import rounded as describe_money
from alertbot.text.wording import span as describe_span
from alertbot.text.wording import symbol_name as describe_symbol
from alertbot.tracking.trades import with_trades
from alertbot.values import Duration, Keyword, Many, Money, Number, Pair, Percent, Secret, Text
from alertbot.venues.errors import ClockError, Refused, VenueError
from alertbot.venues.frames import decode_json, read_rows
from alertbot.venues.gap import Gap
from alertbot.venues.holding import Holding
from alertbot.venues.limits import Limit, Usage, priority
from alertbot.venues.network import Response
from alertbot.venues.paging import page_by_time, pages_by_time
from alertbot.venues.recent_trades import RecentTrades
from alertbot.venues.rest import Read, Request
from alertbot.venues.side_stream import SideStream
from alertbot.venues.signing import Signer, SigningSecret
from alertbot.venues.socket import Socket, SocketVenue
from alertbot.venues.venue import AccountSettings, Feed, KeyFacts, Venue

__all__ = [
    "AccountSettings",
    "Balance",
    "Change",
    "ClockError",
    "Duration",
    "Event",
    "Feed",
    "Funding",
    "Gap",
    "Guard",
    "Holding",
    "KeyFacts",
    "Keyword",
    "Level",
    "Limit",
    "Many",
    "Margin",
    "MarginChange",
    "MarkPrice",
    "Missed",
    "Money",
    "Number",
    "Order",
    "OrderRef",
    "Pair",
    "Percent",
    "Position",
    "PositionChange",
    "Read",
    "Reading",
    "RecentTrades",
    "Refused",
    "Request",
    "Response",
    "RiskChanged",
    "RoundTrip",
    "RuleKind",
    "Scope",
    "Secret",
    "Settings",
    "SideStream",
    "Signer",
    "SigningSecret",
    "Socket",
    "SocketVenue",
    "Status",
    "Stop",
    "SubjectChange",
    "Text",
    "TimeChange",
    "Trade",
    "Unreadable",
    "Update",
    "Usage",
    "Venue",
    "VenueError",
    "amount",
    "decode_json",
    "describe_fees",
    "describe_fill",
    "describe_money",
    "describe_order",
    "describe_position",
    "describe_progress",
    "describe_round_trip",
    "describe_span",
    "describe_symbol",
    "fee_in",
    "fee_share",
    "format_number",
    "hookimpl",
    "order_key",
    "page_by_time",
    "pages_by_time",
    "positive",
    "priority",
    "profit_in",
    "proxy_for",
    "read_rows",
    "stop_purpose",
    "timestamp",
    "tls_context",
    "with_trades",
]
