"""The everyday shapes of order that each exchange is tested with."""

from typing import Literal

Shape = Literal["quote_buy", "sale", "partial_cancel", "close", "hedge_close", "inverse", "stop", "liquidation"]
NAMES: dict[Shape, str] = {
    "quote_buy": "market buys sized in the quote currency",
    "sale": "sales",
    "partial_cancel": "partial cancels",
    "close": "closes in one-way mode",
    "hedge_close": "closes in hedge mode",
    "inverse": "coin-margined contracts",
    "stop": "stops",
    "liquidation": "liquidations",
}
OF_TYPE: dict[str, tuple[Shape, ...]] = {
    "spot": ("quote_buy", "sale", "partial_cancel", "stop"),
    "swap": ("sale", "partial_cancel", "close", "hedge_close", "inverse", "stop", "liquidation"),
}


def listed(shapes: list[Shape]) -> str:
    *first, last = (NAMES[shape] for shape in shapes)
    return f"{', '.join(first)} and {last}" if first else last
