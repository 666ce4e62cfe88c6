"""Loopring's orders, whose amounts are integers in each token's smallest unit."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from alertbot import Order, Status, amount, positive, timestamp

KNOWN_DECIMALS = {"ETH": 18, "LRC": 18, "DAI": 18, "LINK": 18, "USDC": 6, "USDT": 6, "WBTC": 8}
Decimals = Mapping[str, int]
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("waiting", "processing", "cancelling"), "open"),
    "processed": "filled",
    "cancelled": "cancelled",
    "expired": "expired",
    "failed": "rejected",
}
_STREAM_NAMES = {
    "baseAmount": "size",
    "baseFilled": "filledSize",
    "quoteFilled": "filledVolume",
    "fee": "filledFee",
}


def read_rest_order(row: dict[str, Any], decimals: Decimals, traded: float | None, created_after: float = 0) -> Order:
    """REST gives no times. The start of validity stands for creation, and the last trade for a fill."""
    volumes = {stream: row["volumes"][name] for name, stream in _STREAM_NAMES.items()}
    fields = row | volumes | {"createdAt": max(timestamp((row.get("validity") or {}).get("start")) or 0, created_after)}
    return read_order(fields, decimals, traded if _STATUSES.get(row["status"].lower()) in ("open", "filled") else None)


def tokens_of(market: str) -> tuple[str, str]:
    base, quote = re.sub(r"^(AMM|LP)-(?=.+-)", "", market.upper()).split("-")
    return base, quote


def read_order(row: dict[str, Any], decimals: Decimals, updated: float | None) -> Order:
    base, quote = tokens_of(row["market"])
    side, word = row["side"].lower(), row["status"].lower()
    received = base if side == "buy" else quote
    filled, fee = _scaled(row["filledSize"], base, decimals), _scaled(row.get("filledFee"), received, decimals)
    return Order(
        id=str(row["hash"] or ""),
        symbol=row["market"],
        side=side,
        status=_STATUSES.get(word, "unknown"),
        filled=filled or Decimal(0),
        base=base,
        quote=quote,
        client_id=None if row.get("clientOrderId") in (None, "", row["hash"]) else str(row["clientOrderId"]),
        quantity=_scaled(row.get("size"), base, decimals) or None,
        # An order can be sized on either token, so a good price can fill more than `size`.
        quantity_is_firm=word not in ("processing", "processed"),
        price=positive(row.get("price")),
        value=_scaled(row.get("filledVolume"), quote, decimals) or None,
        fees={received: fee} if filled and fee is not None else None,
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("createdAt")),
        updated=updated,
    )


def _scaled(units: object, token: str, decimals: Decimals) -> Decimal | None:
    if token not in decimals:
        raise ValueError(f"the decimals of {token} are not known; add 'decimals: {{{token}: N}}' to the account")
    if (number := amount(units)) is None:
        return None
    if number < 0 or number != number.to_integral_value():
        raise ValueError(f"{number} is not a whole number of {token}'s smallest unit")
    # Built from text, because arithmetic would round it to 28 digits.
    return Decimal(f"{int(number)}E-{decimals[token]}")
