"""Examples in a rules file: an order in a few plain fields, and the rules that it should fire."""

import re
from decimal import Decimal
from functools import partial
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from alertbot.orders.model import Order
from alertbot.rules.where import Stop
from alertbot.settings import Duration, Keyword, Many, Money, Number, OneOrList, Settings, Text, keyword, named

Size = Annotated[Number, Field(ge=0)]


def _has_two_coins(symbol: str) -> str:
    if len(re.split(r"[-_/]", symbol)) != 2:
        raise ValueError("write the pair with a separator, as in BTC/USDT, so that its two coins are known")
    return symbol.upper()


def _either_spelling(status: str) -> str:
    return "cancelled" if keyword(status) == "canceled" else status


class ExampleOrder(Settings):
    account: Annotated[Text, AfterValidator(partial(named, "account"))] | None = None
    symbol: Annotated[Text, AfterValidator(_has_two_coins)] = "BTC/USDT"
    market: Keyword[Literal["spot", "linear", "inverse", "option"]] = "spot"
    side: Keyword[Literal["buy", "sell"]] = "buy"
    type: Text = "limit"
    status: Annotated[
        Keyword[Literal["open", "filled", "cancelled", "expired", "rejected"]], BeforeValidator(_either_spelling)
    ] = "filled"
    quantity: Size | None = None
    filled: Size | None = None
    price: Size | None = None
    fee: Many[Money] | None = None
    realised_profit: Number | None = None
    client_id: Text | None = None
    stop: Stop | None = None
    forced: Keyword[Literal["liquidation", "adl"]] | None = None
    age: Duration | None = None

    def build(self, now: float) -> Order:
        base, quote = re.split(r"[-_/]", self.symbol)
        quantity = self.quantity or (self.filled if self.status == "filled" else None)
        filled = self.filled or ((quantity or Decimal(1)) if self.status == "filled" else Decimal(0))
        value = filled if self.market == "inverse" else filled * (self.price or 0)
        fees = dict((quote, value * size / 100) if unit == "%" else (unit, size) for size, unit in self.fee or ())
        return Order(
            id="example",
            symbol=self.symbol,
            base=base,
            quote=quote,
            market=self.market,
            side=self.side,
            type=self.type,
            status=self.status,
            quantity=quantity,
            filled=filled,
            price=self.price,
            average_price=self.price if filled else None,
            fees=fees or None,
            realised_profit=self.realised_profit,
            client_id=self.client_id,
            stop=self.stop and keyword(self.stop),
            forced=self.forced,
            created=now - (self.age or 0),
            updated=now,
        )


class Example(Settings):
    name: Text | None = None
    order: ExampleOrder
    fires: OneOrList[Annotated[Text, AfterValidator(partial(named, "rule"))]] = []
