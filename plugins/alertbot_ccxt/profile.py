"""What must be known of an exchange beyond what ccxt says of it."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from alertbot_ccxt.meters import Meter
from alertbot_ccxt.shapes import OF_TYPE, Shape

Row = dict[str, Any]
Market = Mapping[str, Any]
#: Takes ccxt's unified row and the exchange's own, and returns the unified fields to replace.
Fix = Callable[[Row, Any], Row]
CONTRACTS = ("swap", "future")
MARKETS_OF_TYPE = {"spot": ["spot"], "option": ["option"]} | {name: ["linear", "inverse"] for name in CONTRACTS}
OPEN_ORDERS, TRADES = "fetchOpenOrders", "fetchMyTrades"


@dataclass(frozen=True)
class Section:
    """A part of an account that has lists, and usually a socket, of its own. With no `type` it is the whole."""

    type: str | None = None
    subtype: str | None = None
    settle: str | None = None
    #: What selects the section in a call that names no symbol.
    params: Row = field(default_factory=dict)
    socket_params: Row = field(default_factory=dict)
    #: Set where an account may not have this section at all. It is then watched only if `symbols` names one of it.
    on_request: bool = False

    def holds(self, market: Market) -> bool:
        if self.settle and self.settle != (market.get("settle") or market.get("quote")):
            return False
        if self.subtype:
            return market["type"] in CONTRACTS and bool(market.get("inverse")) == (self.subtype == "inverse")
        return self.type in (None, market["type"])


@dataclass(frozen=True)
class Listing:
    """One of an exchange's lists, and how to reach its end."""

    method: str
    #: The rows in a full page. None for a list that always comes whole.
    page: int | None = None
    paging: Literal["time", "backwards", "offset", "number", "id", "cursor", "guess"] = "time"
    #: The parameter that asks for another page.
    by: str = "until"
    #: For paging by id: the exchange's own field, where that is not ccxt's `id`.
    id_field: str | None = None
    #: Set where a list that is given only a start may begin with its oldest rows.
    needs_end: bool = False
    #: Set where ccxt would answer a call without a symbol wrongly, in place of refusing it.
    by_symbol: bool = False
    #: Set where the exchange's documents disagree on whether a symbol is needed.
    may_want_symbol: bool = False
    #: The market types that have this list. None for all.
    types: tuple[str, ...] | None = None
    params: Row = field(default_factory=dict)
    #: An archive is read only for a gap longer than this many seconds.
    archive_after: float = 0
    #: For a list that holds no fill of its own, such as that of resting stops. A catch-up is complete without it.
    optional: bool = False
    #: For the stops that have fired, which the stream shows while it is up.
    after_outage_only: bool = False
    #: How far back it goes. None takes that from ccxt's `features`.
    days: float | None = None


def _no_fix(row: Row, raw: Any) -> Row:
    return {}


@dataclass(frozen=True)
class Profile:
    """The defaults trust ccxt.

    Besides ccxt's own fields, a fix may set `budget` (the size of an order sized in the quote currency), `profit`,
    `forced`, `positionSide`, `stop`, `triggersOn`, `triggered`, `market`, `counts` and `ignored`. A stop whose fills
    go to another order has `fired` and maybe `child`, and that order may have `parent`. A trade's `forced` passes to
    its order.
    """

    #: The market types that a test runs through the real ccxt, each with every shape but those named next.
    tested: tuple[str, ...] = ()
    unproven: tuple[Shape, ...] = ()
    #: What the exchange does not offer.
    lacks: tuple[Shape, ...] = ()
    #: Takes over for a unified account, which has other calls and rows.
    unified: "Profile | None" = None
    #: The built-in venue that does the job better.
    native: str | None = None
    #: Set where the built-in venue is the only way that works.
    native_only: bool = False
    #: Watched unless the account names others. None leaves it to ccxt.
    types: tuple[str, ...] | None = None
    #: Whether one socket, or one set of lists, serves every market type.
    one_socket: bool = False
    one_list: bool = False
    #: The market types that ccxt serves in several sections.
    sections: Mapping[str, Sequence[Section]] = field(default_factory=dict)
    #: By market type, the days for which an order that ended with no fill is kept, where ccxt's `features` do not say.
    keeps_unfilled: Mapping[str, float] = field(default_factory=dict)
    #: None takes them from ccxt's `has` and `features`.
    lists: tuple[Listing, ...] | None = None
    #: The market types whose history can be read only symbol by symbol. None asks ccxt's `features`.
    needs_symbols: tuple[str, ...] | None = None
    stream_needs_symbols: bool = False
    #: Further calls that may know an order, each with its parameters.
    look_ups: tuple[tuple[str, Row], ...] = ()
    #: Whether resting stops have a stream of their own.
    stop_stream: bool = False
    #: The parameters of each call for positions. None asks each section; empty means no liquidation prices.
    positions: tuple[Row, ...] | None = None
    #: Whether a test shows that ccxt reads the spot wallet whole.
    spot_balances: bool = False
    #: Whether amounts count contracts, and not coins.
    in_contracts: bool = True
    #: Set where no row states a finished order's total.
    trades_count: bool = False
    #: Set where ccxt can take a listed trade in a contract for one in the spot pair of the same name.
    confuses_markets: bool = False
    #: Where a live fill's fee is stated. ccxt's own sum over trades misses those from before it started.
    fees_from: Literal["trades", "order", "both", "rest"] = "trades"
    #: The `Order` fields that only some exchanges state.
    reports: tuple[str, ...] = ()
    meter: Meter = field(default_factory=Meter)
    order: Fix = _no_fix
    trade: Fix = _no_fix
    position: Fix = _no_fix
    #: The order that a streamed trade also describes, where ccxt passes on only the trade.
    order_in_trade: Callable[[Row, Any], Row | None] = lambda row, raw: None
    #: The trade that a streamed order also describes, where ccxt passes on only the order.
    trade_in_order: Callable[[Row, Any], Row | None] = lambda row, raw: None
    #: Turns a socket message that ccxt would misread into those that it reads well. It also gets ccxt's exchange.
    messages: Callable[[Any, Any], list[Any]] = lambda message, exchange: [message]
    #: Subscribes, on ccxt's exchange, to what keeps a quiet socket open.
    keep_open: Callable[[Any], Awaitable[object]] | None = None
    #: ccxt's options, given the market types.
    options: Callable[[Sequence[str]], Row] = lambda types: {}
    market_params: Row = field(default_factory=dict)
    #: By market type: a setting, or a package and its module, without which it cannot stream.
    needs_setting: Mapping[str, str] = field(default_factory=dict)
    needs_package: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def offers(self, market_type: str) -> list[Shape]:
        return [shape for shape in OF_TYPE[market_type] if shape not in self.lacks]


def is_spot(row: Row) -> bool:
    return ":" not in row["symbol"]


def is_spot_market_order(row: Row) -> bool:
    return row.get("type") == "market" and is_spot(row)


def fee(cost: Any, coin: str | None) -> Row:
    """The fields of a row that paid one fee."""
    return {"fee": None, "fees": [{"cost": cost, "currency": coin}]}


def stop_loss(row: Row) -> Row:
    """The fields of an order that fires on a move against its side. Exchanges use the name for entries too."""
    is_sale = row["side"] == "sell"
    kind = "stop_loss" if is_sale and is_spot(row) else "stop"
    return {"stop": kind, "triggersOn": "fall" if is_sale else "rise"}


def take_profit(row: Row) -> Row:
    return {"stop": "take_profit", "triggersOn": "rise" if row["side"] == "sell" else "fall"}


TRAILING: Row = {"stop": "trailing_stop"}
NO_FEE: Row = {"fee": None, "fees": None}
#: For a price that ccxt made up. The order's trades then give the true one.
NO_PRICE: Row = {"average": None, "cost": None}
