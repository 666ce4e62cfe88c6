"""Examples in a rules file: an order or a position in a few plain fields, and the rules that it should fire."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Literal, Self

import msgspec
from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from alertbot.model.order import Order
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Event, Subject, fields_of
from alertbot.model.typecheck import allowed_types
from alertbot.redaction import describe
from alertbot.rules.ranges import End
from alertbot.rules.where import Stop
from alertbot.settings import Settings, keyword, named
from alertbot.values import Duration, Keyword, Many, Money, OneOrList, Percent, Text

# A coin beside the number is allowed, but the field decides what it counts.
Amount = Annotated[End, AfterValidator(Decimal)]
Size = Annotated[Amount, Field(ge=0)]
AccountName = Annotated[Text, AfterValidator(partial(named, "account"))]


def _has_two_coins(symbol: str) -> str:
    if len(re.split(r"[-_/]", symbol)) != 2:
        raise ValueError("write the pair with a separator, as in BTC/USDT, so that its two coins are known")
    return symbol.upper()


def _either_spelling(status: str) -> str:
    return "cancelled" if keyword(status) == "canceled" else status


class ExampleOrder(Settings):
    account: AccountName | None = None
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
    realised_profit: Amount | None = None
    pnl: Amount | None = None
    liquidity: Keyword[Literal["maker", "taker"]] | None = None
    trigger_price: Size | None = None
    market_price: Size | None = None
    client_id: Text | None = None
    stop: Stop | None = None
    forced: Keyword[Literal["liquidation", "adl"]] | None = None
    age: Duration | None = None

    def build(self, now: float) -> Order:
        base, quote = re.split(r"[-_/]", self.symbol)
        quantity = self.quantity or (self.filled if self.status == "filled" else None)
        filled = self.filled or ((quantity or Decimal(1)) if self.status == "filled" else Decimal(0))
        value = filled if self.market == "inverse" else filled * (self.price or 0)
        fees: dict[str, Decimal] = {}
        for size, unit in self.fee or ():
            coin, charged = (quote, value * size / 100) if unit == "%" else (unit, size)
            fees[coin] = fees.get(coin, 0) + charged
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
            realised_profit=self.realised_profit if self.pnl is None else self.pnl,
            liquidity=self.liquidity,
            trigger_price=self.trigger_price,
            market_price=self.market_price,
            client_id=self.client_id,
            stop=self.stop and keyword(self.stop),
            forced=self.forced,
            created=now - (self.age or 0),
            updated=now,
        )


class ExamplePosition(Settings):
    symbol: Annotated[Text, AfterValidator(_has_two_coins)] = "BTC/USDT"
    market: Keyword[Literal["spot", "linear", "inverse", "option"]] = "linear"
    side: Keyword[Literal["long", "short"]] = "long"
    size: Size = Decimal(1)
    entry_price: Size | None = None
    mark_price: Size | None = None
    liquidation_price: Size | None = None
    unrealised_profit: Amount | None = None
    leverage: Size | None = None
    margin_mode: Keyword[Literal["cross", "isolated"]] | None = None
    stop_size: Size | None = None
    #: For how long it has been like this.
    age: Duration | None = None

    def build(self) -> Position:
        base, quote = re.split(r"[-_/]", self.symbol)
        position = Position(base=base, quote=quote, **{name: value for name, value in self if name != "age"})
        return position._at_mark(self.mark_price)


class ExampleRoundTrip(Settings):
    """Without `exit_price` or `profit` it has only opened."""

    symbol: Annotated[Text, AfterValidator(_has_two_coins)] = "BTC/USDT"
    market: Keyword[Literal["linear", "inverse", "option"]] = "linear"
    side: Keyword[Literal["long", "short"]] = "long"
    size: Size = Decimal(1)
    entry_price: Size | None = None
    exit_price: Size | None = None
    profit: Amount | None = None
    fees: Amount = Decimal(0)
    funding: Amount = Decimal(0)
    held: Duration = 60.0
    ended_by: Keyword[Text] = "order"

    def build(self, now: float) -> Iterator[RoundTrip]:
        base, quote = re.split(r"[-_/]", self.symbol)
        given = {name: getattr(self, name) for name in ("symbol", "market", "side", "size", "entry_price")}
        opened = RoundTrip(id="example", base=base, quote=quote, opened=now - self.held, **given)
        yield opened
        if self.exit_price or self.profit is not None:
            ending = {name: getattr(self, name) for name in ("exit_price", "fees", "funding", "ended_by")}
            yield msgspec.structs.replace(opened, closed=now, profit=self._profit(), **ending)

    def _profit(self) -> Decimal | None:
        if self.profit is not None or not (self.entry_price and self.exit_price):
            return self.profit
        gain = (self.exit_price - self.entry_price) * self.size * (1 if self.side == "long" else -1)
        return gain / (self.entry_price * self.exit_price) if self.market == "inverse" else gain


class Example(Settings):
    name: Text | None = None
    account: AccountName | None = None
    order: ExampleOrder | None = None
    times: Annotated[int, Field(ge=1, le=1000)] = 1
    position: ExamplePosition | None = None
    round_trip: ExampleRoundTrip | None = None
    margin: Percent | None = None
    silent_for: Duration | None = None
    fires: OneOrList[Annotated[Text, AfterValidator(partial(named, "rule"))]] = []

    _subjects: ClassVar[tuple[type[Subject], ...]] = ()

    @model_validator(mode="after")
    def _shows_something(self) -> Self:
        keys = ["order", "position", "round_trip", "margin", "silent_for", *(each.subject for each in self._subjects)]
        if all(getattr(self, key) is None for key in keys):
            raise ValueError(f"an example needs one of {', '.join(keys)}; add one")
        return self

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        try:
            list(self.items(0))
        except Exception as error:
            raise ValueError(f"the plugin cannot build its subject from these fields: {describe(error)}") from None
        return self

    def items(self, now: float) -> Iterator[Subject]:
        """What it shows of subjects that have no block written out for them here."""
        for subject in self._subjects:
            if block := getattr(self, subject.subject):
                given = {name: value for name, value in block if value is not None}
                moment: dict[str, Any] = {"id": "example", "time": now} if issubclass(subject, Event) else {}
                yield subject(**moment | given)


@cache
def example_about(subjects: tuple[type[Subject], ...]) -> type[Example]:
    """With a key for each of these subjects, which takes its fields."""
    added = tuple(each for each in subjects if each.subject not in Example.model_fields)
    blocks: dict[str, Any] = {each.subject: (_block_of(each) | None, None) for each in added}
    model: type[Example] = create_model("SubjectExample", __base__=Example, **blocks)
    model._subjects = added
    return model


def _block_of(subject: type[Subject]) -> type[Settings]:
    kinds, keys = fields_of(subject), dict[str, Any]()
    for field in msgspec.structs.fields(subject):
        value: Any
        if field.name in kinds:
            value = {str: Text, Decimal: Amount, bool: bool}[kinds[field.name]]
        elif field.name != "time" and int in (types := allowed_types(field.type)):
            value = float if float in types else int
        else:
            continue
        keys[field.name] = (value, ...) if field.required and field.name != "id" else (value | None, None)
    return create_model(f"Example{subject.__name__}", __base__=Settings, **keys)
