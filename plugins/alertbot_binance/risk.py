"""Positions, their stops and margin on Binance's futures."""

from decimal import Decimal
from typing import Literal

from alertbot import Margin, Position, Stop, Unreadable, amount, positive
from alertbot_binance.readings import listed, read_each, symbol_of
from alertbot_binance.rows import ZERO, Row, read_id, stated
from alertbot_binance.symbols import Instruments

LIQUIDATED = Decimal(100)
_ROUNDING = Decimal("0.01")
_PURPOSES: dict[str, Literal["stop_loss", "take_profit"]] = {
    "STOP": "stop_loss",
    "STOP_MARKET": "stop_loss",
    "TRAILING_STOP_MARKET": "stop_loss",
    "TAKE_PROFIT": "take_profit",
    "TAKE_PROFIT_MARKET": "take_profit",
}
_CLOSED_BY: dict[str, Literal["long", "short"]] = {"SELL": "long", "BUY": "short"}


def read_position(row: Row, market: str, instruments: Instruments) -> Position | None:
    symbol, signed = row["symbol"], stated(row, "positionAmt")
    if not signed:
        return None
    base, quote, _ = instruments.get(market, symbol)
    return Position(
        symbol=symbol,
        market=market,
        side="short" if signed < 0 or row.get("positionSide") == "SHORT" else "long",
        size=instruments.amount(market, symbol, abs(signed)) or ZERO,
        base=base,
        quote=quote,
        entry_price=positive(row.get("entryPrice")),
        mark_price=positive(row.get("markPrice")),
        liquidation_price=max(_number(row, "liquidationPrice"), ZERO) or None,
        unrealised_profit=amount(row.get("unRealizedProfit")),
        leverage=positive(row.get("leverage")) or _leverage(row),
        margin_mode="isolated" if _is_isolated(row) else "cross",
    )


def read_live_stop(row: Row, market: str, instruments: Instruments) -> Stop | None:
    """An open algo order. In hedge mode none is marked reduce-only, so only its two sides show what it does."""
    symbol, closes = row["symbol"], _CLOSED_BY[row["side"]]
    if row.get("positionSide", "BOTH") not in ("BOTH", closes.upper()):
        return None
    if row["orderType"] not in _PURPOSES:
        raise ValueError(f"the order type {str(row['orderType'])[:40]} is not known")
    closes_all = row.get("closePosition") is True
    size = None if closes_all else instruments.amount(market, symbol, row["quantity"])
    if not (closes_all or size):
        raise ValueError("a stop has no size")
    trails = row["orderType"] == "TRAILING_STOP_MARKET"
    return Stop(
        id=read_id(row["algoId"]),
        symbol=symbol,
        market=market,
        closes=closes,
        purpose=_PURPOSES[row["orderType"]],
        size=size,
        # Where a trailing stop would fire moves with the market.
        trigger_price=None if trails else positive(row.get("triggerPrice")),
    )


def read_margins(account: Row, market: str) -> list[Margin | Unreadable]:
    """Maintenance margin over margin balance for each cross pool. Binance's sums include isolated positions."""
    positions = account.get("positions") or []
    if market == "inverse":
        return read_each(listed(account, "assets"), market, lambda coin: _of_coin_m(coin, positions))
    coins = account.get("assets") or []
    whole = read_each([account], market, lambda totals: _of_totals(totals, positions))
    return [*whole, *read_each(coins, market, lambda coin: _apart_from_totals(coin, account, positions))]


def _of_coin_m(coin: Row, positions: list[Row]) -> Margin | None:
    if not (stated(coin, "marginBalance") or stated(coin, "maintMargin")):
        return None
    own = [row for row in positions if (symbol_of(row) or "").startswith(f"{coin['asset']}USD_")]
    return _of_coin(coin, list(filter(_is_isolated, own)))


def _of_totals(account: Row, positions: list[Row]) -> Margin:
    isolated = _isolated_in("USDT", positions)
    needed = stated(account, "totalMaintMargin") - sum(_number(row, "maintMargin") for row in isolated)
    set_aside = sum(_number(row, "isolatedWallet") + _number(row, "unrealizedProfit") for row in isolated)
    return _share("USD-M", needed, stated(account, "totalMarginBalance") - set_aside)


def _apart_from_totals(coin: Row, account: Row, positions: list[Row]) -> Margin | None:
    """In multi-asset mode the totals cover every coin. Otherwise they are USDT's, and each coin is its own pool."""
    if coin["asset"] == "USDT" or not stated(coin, "maintMargin"):
        return None
    in_usdt = sum(_number(row, "maintMargin") for row in account["assets"] if row.get("asset") == "USDT")
    if stated(account, "totalMaintMargin") != in_usdt:
        return None
    return _of_coin(coin, _isolated_in(coin["asset"], positions))


def _of_coin(coin: Row, isolated: list[Row]) -> Margin:
    balance = stated(coin, "marginBalance")
    if isolated and "crossWalletBalance" in coin:
        balance = _number(coin, "crossWalletBalance") + _number(coin, "crossUnPnl")
    needed = stated(coin, "maintMargin") - sum(_number(row, "maintMargin") for row in isolated)
    return _share(coin["asset"], needed, balance)


def _share(pool: str, needed: Decimal, balance: Decimal) -> Margin:
    if needed <= 0:
        return Margin(used=ZERO, pool=pool)
    return Margin(used=needed * 100 / balance if balance > 0 else LIQUIDATED, pool=pool)


def _isolated_in(coin: str, positions: list[Row]) -> list[Row]:
    own = [row for row in positions if (symbol_of(row) or "").partition("_")[0].endswith(coin)]
    return list(filter(_is_isolated, own))


def _is_isolated(row: Row) -> bool:
    named = row.get("isolated") is True or str(row.get("marginType")).lower() == "isolated"
    return named or bool(_number(row, "isolatedWallet"))


def _leverage(row: Row) -> Decimal | None:
    """USD-M does not state it, but the initial margin is the position's value divided by that whole number."""
    value, margin = abs(_number(row, "notional")), _number(row, "positionInitialMargin")
    if not (value and margin > 0):
        return None
    whole = (value / margin).to_integral_value()
    return whole if abs(value / margin - whole) < whole * _ROUNDING else None


def _number(row: Row, name: str) -> Decimal:
    return amount(row.get(name)) or ZERO
