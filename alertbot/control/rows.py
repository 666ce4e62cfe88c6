"""The cells of a trade or a round trip as a person reads them, so that every face shows the same."""

from decimal import Decimal

from alertbot.control.trades import TradeRow, TripRow
from alertbot.text.cells import UNKNOWN
from alertbot.text.wording import describe_price, money, rounded, signed, span


def size(row: TradeRow | TripRow) -> str:
    unit = {"inverse": row.quote, "option": None}.get(row.market, row.base)
    number = row.quantity if isinstance(row, TradeRow) else row.size
    return f"an unknown amount of {row.base or row.symbol}" if number is None else money(number, unit)


def price(number: Decimal | None) -> str:
    return describe_price(number, None) if number else UNKNOWN


def amount(number: Decimal | None, coin: str | None, with_sign: bool = True) -> str:
    return "unknown" if number is None else (signed if with_sign else rounded)(number, coin)


def fee(trade: TradeRow) -> str:
    least = "" if trade.fee_complete or trade.fee is None else "at least "
    return least + " + ".join(filter(None, (amount(trade.fee, trade.fee_coin, with_sign=False), trade.other_fees)))


def result(trade: TradeRow) -> str:
    """Empty where there is none."""
    if trade.realised_profit:
        return signed(trade.realised_profit, trade.profit_coin)
    if trade.profit_after_fees:
        return f"{signed(trade.profit_after_fees, trade.profit_coin)} after fees"
    return "" if trade.spot_gain is None else f"{signed(trade.spot_gain, trade.profit_coin)} on average cost"


def course(trip: TripRow) -> str:
    """`held 2 h · stop loss`"""
    held = None if trip.held is None else f"held {span(float(trip.held))}"
    ending = None if trip.ended_by in ("order", "unknown", None) else (trip.ended_by or "").replace("_", " ")
    return " · ".join(filter(None, (held, ending, None if trip.complete else "not seen whole")))
