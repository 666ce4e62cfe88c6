"""What an account holds, and the funding that its positions pay or receive."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from alertbot.model.typecheck import check_types


class Balance(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One coin in the trading account. `total` includes what orders and margin have tied up."""

    coin: str
    total: Decimal
    free: Decimal | None = None
    # With the unrealised result of the positions that settle in it.
    equity: Decimal | None = None
    # The venue's own valuation of that equity.
    usd_value: Decimal | None = None

    def __post_init__(self) -> None:
        check_types(self)


class Funding(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One payment for holding a perpetual. `amount` is positive when it was received."""

    id: str
    time: float
    symbol: str
    market: str
    amount: Decimal
    coin: str
    # Which position it was for, where the venue says.
    side: Literal["long", "short"] | None = None

    def __post_init__(self) -> None:
        check_types(self)
