from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from alertbot import positive
from alertbot_ccxt.meters import Allowance
from alertbot_ccxt.profile import CONTRACTS, NO_PRICE, OPEN_ORDERS, TRADES, Listing, Profile, Row, is_spot

_STATUSES = {"received": "open", "triggered": "open"}
_FORCED = {"liquid": "liquidation", "liquidation": "liquidation", "adl": "adl"}
_DIRECTIONS = {"loss": "fall", "down": "fall", "entry": "rise", "up": "rise"}
_PARTLY_CANCELLED = "6"
_PAGED = {"pageSize": 100}


def _milliseconds(moment: object) -> str | None:
    """Some times are in nanoseconds, and ccxt's unit for them is not always right."""
    return str(moment)[:13] if moment else None


def _order(row: Row, raw: Row) -> Row:
    fixes = _stop(row, raw) | {
        "positionSide": raw.get("positionSide") or raw.get("pS"),
        "reduceOnly": row.get("reduceOnly") or raw.get("closeOrder"),
        "forced": _forced(row, raw.get("tradeType")),
    }
    if "sizeUnit" in raw:
        return fixes | _unified(raw["status"], raw["sizeUnit"], raw["size"], raw["filledSize"], raw.get("avgPrice"))
    if "qU" in raw:
        return fixes | _unified(raw["os"], raw["qU"], raw["q"], raw.get("fS"), raw.get("aP"))
    if "ts" not in raw:
        return fixes | {
            "budget": raw.get("funds"),
            "lastUpdateTimestamp": raw.get("lastUpdatedAt") or raw.get("updatedAt"),
        }
    return fixes | _streamed(row, raw)


def _streamed(row: Row, raw: Row) -> Row:
    # ccxt averages only the matches that this connection has seen.
    return NO_PRICE | {
        "status": _STATUSES.get(str(row.get("status")).lower(), row.get("status")),
        "filled": row.get("filled") or ("0" if "stopPrice" in raw else None),
        "triggered": str(raw.get("type")).lower() == "triggered" and raw.get("triggerSuccess") is not False,
        "budget": raw.get("originFunds") or raw.get("funds"),
        "timestamp": _milliseconds(raw.get("orderTime") or raw.get("createdAt")),
        "lastUpdateTimestamp": _milliseconds(raw["ts"]),
    }


def _unified(status: object, unit: str, size: object, filled: object, average: object) -> Row:
    fixes: Row = {"status": "canceled"} if str(status) == _PARTLY_CANCELLED else {}
    if unit != "QUOTECCY":
        return fixes
    budget, done, price = (positive(each) or Decimal(0) for each in (size, filled, average))
    fixes |= {"budget": budget, "amount": None}
    # Sources differ on the currency of what such an order has filled, so it is the one that adds up.
    if abs(done * price - budget) <= abs(done - budget):
        return fixes | {"filled": done, "cost": None}
    return fixes | {"filled": 0, "average": None}


def _stop(row: Row, raw: Row) -> Row:
    direction = _DIRECTIONS.get(str(raw.get("stop") or raw.get("triggerDirection") or raw.get("tD")).lower())
    if not direction:
        return {}
    guards_a_holding = is_spot(row) and (row["side"], direction) == ("sell", "fall")
    return {"stop": "stop_loss" if guards_a_holding else "stop", "triggersOn": direction}


def _trade(row: Row, raw: Row) -> Row:
    is_unified = "fillType" in raw or "oi" in raw
    return {"forced": _forced(row, raw.get("fillType") or raw.get("tradeType")), "counts": is_unified}


def _forced(row: Row, kind: object) -> str | None:
    if str(kind).lower() == "settlement":
        # Only a future's symbol has a date.
        return "delivery" if "-" in row["symbol"] else "delisting"
    return _FORCED.get(str(kind).lower())


def _options(types: Sequence[str]) -> Row:
    return {"fetchMarkets": {"types": list(types), "fetchTickersFees": False}}


_CLASSIC = Profile(
    tested=("spot",),
    lists=(
        Listing(OPEN_ORDERS, 500, "number", "currentPage", types=("spot",)),
        Listing(OPEN_ORDERS, 100, "number", "currentPage", types=CONTRACTS, params=_PAGED),
        Listing(OPEN_ORDERS, 100, "number", "currentPage", params=_PAGED | {"trigger": True}, optional=True),
        # Only its trades tell that an order was a liquidation, so they come first.
        Listing(TRADES, 100, params=_PAGED),
        Listing("fetchClosedOrders", 100, types=("spot",), params={"limit": 100}, days=7),
        Listing("fetchClosedOrders", 100, types=CONTRACTS, params=_PAGED, days=90),
    ),
    keeps_unfilled={"spot": 2},
    needs_symbols=("spot",),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    fees_from="rest",
    reports=("forced", "triggers_on"),
    meter=Allowance(
        left="gw-ratelimit-remaining",
        allowed="gw-ratelimit-limit",
        resets="gw-ratelimit-reset",
        seconds=30,
        by_path=False,
    ),
    order=_order,
    trade=_trade,
    options=_options,
    # Listing margin pairs needs a permission that reading orders does not.
    market_params={"marginables": False},
)
_UNIFIED = replace(
    _CLASSIC,
    unproven=("hedge_close", "inverse", "stop", "liquidation"),
    one_socket=True,
    lists=(Listing(OPEN_ORDERS, 200, "number", "pageNumber"), Listing("fetchClosedOrders", 200), Listing(TRADES, 200)),
    keeps_unfilled={},
    look_ups=(),
    stop_stream=False,
)
PROFILE = replace(_CLASSIC, unified=_UNIFIED)
FUTURES = replace(
    _CLASSIC, tested=("swap",), types=("swap",), unified=replace(_UNIFIED, tested=("swap",), types=("swap",))
)
