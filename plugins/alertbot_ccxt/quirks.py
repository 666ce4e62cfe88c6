"""Where ccxt's unified order misstates an exchange's own row, which it keeps under `info`.

The added field `budget` is the size of an order sized in the quote currency.
"""

from collections.abc import Callable
from typing import Any

from alertbot import positive

Row = dict[str, Any]
# Their streams state an order's whole fee. Elsewhere ccxt adds up only what this process saw, so trades are used.
CUMULATIVE_FEES = {"bybit", "okx", "myokx", "okxus", "coinbase", "coinbaseadvanced"}
_KRAKEN_STATUSES = {"filled": "closed", "canceled": "canceled", "expired": "expired"}


def corrected(row: Row, exchange: str) -> Row:
    raw = row.get("info")
    fixes = [fix for name, fix in _FIXES.items() if name in exchange and isinstance(raw, dict)]
    return row | fixes[0](row, row["info"]) if fixes else row


def order_in_trade(trade: Row, exchange: str) -> Row | None:
    """Kraken sends a fill as one row, and ccxt passes on only its trade."""
    raw = trade.get("info") or {}
    if exchange != "kraken" or "cum_qty" not in raw:
        return None
    shared = {name: trade.get(name) for name in ("symbol", "side", "type", "info")}
    totals = {"amount": raw.get("order_qty"), "average": raw.get("avg_price"), "cost": raw.get("cum_cost")}
    return {**shared, **totals, "id": trade["order"], "status": _KRAKEN_STATUSES.get(raw["order_status"], "open")}


def _is_spot_market_order(row: Row) -> bool:
    return row.get("type") == "market" and ":" not in row["symbol"]


def _bybit(row: Row, raw: Row) -> Row:
    fixes: Row = {}
    unit = raw.get("marketUnit") or ("quoteCoin" if row["side"] == "buy" else "baseCoin")
    if _is_spot_market_order(row) and unit == "quoteCoin":
        fixes["budget"] = raw.get("qty")
    # Of several fee coins, ccxt keeps only the first. An option's detail is not to be trusted.
    if isinstance(detail := raw.get("cumFeeDetail"), dict) and detail and row["symbol"].count("-") < 2:
        fixes["fees"] = [{"currency": coin, "cost": cost} for coin, cost in detail.items()]
    return fixes


def _binance(row: Row, raw: Row) -> Row:
    budget = raw.get("Q") if raw.get("e") == "executionReport" else raw.get("origQuoteOrderQty")
    return {"budget": budget} if _is_spot_market_order(row) else {}


def _okx(row: Row, raw: Row) -> Row:
    in_quote = _is_spot_market_order(row) and raw.get("tgtCcy") == "quote_ccy"
    return {"budget": raw.get("sz"), "cost": None} if in_quote else {}


def _coinbase(row: Row, raw: Row) -> Row:
    if "cumulative_quantity" not in raw:
        return {}
    left = positive(raw.get("leaves_quantity"))
    fee = {"currency": (row.get("fee") or {}).get("currency"), "cost": raw.get("total_fees")}
    status = "open" if row.get("status") in ("PENDING", "QUEUED", "CANCEL_QUEUED") else row.get("status")
    return {"amount": left and left + (positive(raw["cumulative_quantity"]) or 0), "fees": [fee], "status": status}


def _kraken(row: Row, raw: Row) -> Row:
    if "order_id" not in raw:
        return {}
    filled = raw.get("cum_qty", 0 if row.get("status") == "open" else None)
    return {"amount": raw.get("order_qty"), "filled": filled, "lastUpdateTimestamp": raw.get("timestamp")}


_FIXES: dict[str, Callable[[Row, Row], Row]] = {
    "bybit": _bybit,
    "binance": _binance,
    "okx": _okx,
    "coinbase": _coinbase,
    "kraken": _kraken,
}
