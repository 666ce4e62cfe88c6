"""What an account holds, and the funding that its positions pay or receive."""

from decimal import Decimal
from typing import ClassVar, Literal

from alertbot.model.subject import Event, Reading


class Balance(Reading, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One coin in the trading account. `total` includes what orders and margin have tied up."""

    subject: ClassVar[str] = "balance"
    listed_by: ClassVar[str] = "read_balances"

    coin: str
    total: Decimal
    free: Decimal | None = None
    # With the unrealised result of the positions that settle in it.
    equity: Decimal | None = None
    # The venue's own valuation of that equity.
    usd_value: Decimal | None = None

    @property
    def key(self) -> str:
        return self.coin

    def when_gone(self) -> "Balance":
        return Balance(coin=self.coin, total=Decimal(0))


class Funding(Event, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One payment for holding a perpetual. `amount` is positive when it was received."""

    subject: ClassVar[str] = "funding"
    listed_by: ClassVar[str] = "read_funding"

    symbol: str
    market: str
    amount: Decimal
    coin: str
    # Which position it was for, where the venue says.
    side: Literal["long", "short"] | None = None
