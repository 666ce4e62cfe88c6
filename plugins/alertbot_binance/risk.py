"""Positions and margin on Binance's futures."""

from decimal import Decimal

from alertbot import Margin, Position, amount, positive
from alertbot_binance.rows import ZERO, Row
from alertbot_binance.symbols import Instruments

LIQUIDATED = Decimal(100)


def is_open(position: Row) -> bool:
    return bool(amount(position["positionAmt"]))


def read_position(row: Row, market: str, instruments: Instruments) -> Position:
    symbol, signed = row["symbol"], _number(row, "positionAmt")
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
        leverage=positive(row.get("leverage")),
        margin_mode="isolated" if _is_isolated(row) else "cross",
    )


def read_margins(account: Row, market: str) -> list[Margin]:
    """Maintenance margin over margin balance for each cross pool. Binance's sums include isolated positions."""
    isolated = [row for row in account.get("positions") or () if _is_isolated(row)]
    coins = {row["asset"]: row for row in account.get("assets") or ()}
    if market == "inverse":
        pools = [row for row in account["assets"] if _number(row, "marginBalance") or _number(row, "maintMargin")]
        return [_of_coin(row, [p for p in isolated if p["symbol"].startswith(f"{row['asset']}USD_")]) for row in pools]
    needed, balance = Decimal(account["totalMaintMargin"]), Decimal(account["totalMarginBalance"])
    others = [row for coin, row in coins.items() if coin != "USDT" and _number(row, "maintMargin")]
    # In multi-asset mode the totals cover every coin. Otherwise they are USDT's, and each coin is a pool of its own.
    one_pool = needed != _number(coins.get("USDT", {}), "maintMargin")
    separate = [] if one_pool else [_of_coin(row, _settled_in(row["asset"], isolated)) for row in others]
    return [_cross("USD-M", needed, balance, _settled_in("USDT", isolated)), *separate]


def _of_coin(coin: Row, isolated: list[Row]) -> Margin:
    balance = _number(coin, "marginBalance")
    if isolated and "crossWalletBalance" in coin:
        balance = _number(coin, "crossWalletBalance") + _number(coin, "crossUnPnl")
    needed = _number(coin, "maintMargin") - sum(_number(row, "maintMargin") for row in isolated)
    return _share(coin["asset"], needed, balance)


def _cross(pool: str, needed: Decimal, balance: Decimal, isolated: list[Row]) -> Margin:
    needed -= sum(_number(row, "maintMargin") for row in isolated)
    balance -= sum(_number(row, "isolatedWallet") + _number(row, "unrealizedProfit") for row in isolated)
    return _share(pool, needed, balance)


def _share(pool: str, needed: Decimal, balance: Decimal) -> Margin:
    if needed <= 0:
        return Margin(used=ZERO, pool=pool)
    return Margin(used=needed * 100 / balance if balance > 0 else LIQUIDATED, pool=pool)


def _settled_in(coin: str, positions: list[Row]) -> list[Row]:
    return [row for row in positions if row["symbol"].partition("_")[0].endswith(coin)]


def _is_isolated(row: Row) -> bool:
    named = row.get("isolated") is True or str(row.get("marginType")).lower() == "isolated"
    return named or bool(_number(row, "isolatedWallet"))


def _number(row: Row, name: str) -> Decimal:
    return amount(row.get(name)) or ZERO
