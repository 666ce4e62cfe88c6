from collections.abc import Sequence
from dataclasses import replace

from alertbot_ccxt.profile import CONTRACTS, NO_PRICE, OPEN_ORDERS, TRADES, Listing, Profile, Row

_STATUSES = {"received": "open", "triggered": "open"}
_PAGED = {"pageSize": 100}


def _milliseconds(moment: object) -> str | None:
    """Some times are in nanoseconds, and ccxt's unit for them is not always right."""
    return str(moment)[:13] if moment else None


def _order(row: Row, raw: Row) -> Row:
    if "ts" not in raw:
        return {"budget": raw.get("funds"), "lastUpdateTimestamp": raw.get("lastUpdatedAt") or raw.get("updatedAt")}
    # ccxt averages only the matches that this connection has seen.
    return NO_PRICE | {
        "status": _STATUSES.get(str(row.get("status")).lower(), row.get("status")),
        "filled": row.get("filled") or ("0" if "stopPrice" in raw else None),
        "triggered": str(raw.get("type")).lower() == "triggered" and raw.get("triggerSuccess") is not False,
        "budget": raw.get("originFunds"),
        "timestamp": _milliseconds(raw.get("orderTime") or raw.get("createdAt")),
        "lastUpdateTimestamp": _milliseconds(raw["ts"]),
    }


def _options(types: Sequence[str]) -> Row:
    return {"fetchMarkets": {"types": list(types), "fetchTickersFees": False}}


PROFILE = Profile(
    tested=("spot",),
    lists=(
        Listing(OPEN_ORDERS, 500, "number", "currentPage", types=("spot",)),
        Listing(OPEN_ORDERS, 100, "number", "currentPage", types=CONTRACTS, params=_PAGED),
        Listing(OPEN_ORDERS, 100, "number", "currentPage", params=_PAGED | {"trigger": True}, optional=True),
        Listing("fetchClosedOrders", 100, types=("spot",), params={"limit": 100}),
        Listing("fetchClosedOrders", 100, types=CONTRACTS, params=_PAGED),
        Listing(TRADES, 100, params=_PAGED),
    ),
    needs_symbols=("spot",),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    fees_from="rest",
    order=_order,
    options=_options,
    # Listing margin pairs needs a permission that reading orders does not.
    market_params={"marginables": False},
)
FUTURES = replace(PROFILE, tested=("swap",), types=("swap",))
