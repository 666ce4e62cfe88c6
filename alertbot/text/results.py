"""What a period made, in the words that digests, reports and chat share."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from decimal import Decimal

from alertbot.model.amounts import format_number
from alertbot.model.equity import Equity
from alertbot.text.tally import Figures, TripFigures
from alertbot.text.wording import clock, count, rounded, signed

_MINUTE = "%d %b %H:%M"
MOST_COINS = 5


def result_parts(figures: Figures) -> Iterator[str]:
    """`realised +50 USDT`, `funding -0.4 USDT`, `net +47.2 USDT`, as far as there is something to say."""
    if realised := figures.realised():
        yield f"realised {', '.join(realised)}"
    if figures.has_net:
        if funding := figures.funding.parts(with_sign=True):
            yield f"funding {', '.join(funding)}"
        yield f"net {', '.join(figures.net.parts(with_sign=True)) or '0'}"
    if figures.spot_gain.by_coin:
        yield f"gain on average cost {', '.join(figures.spot_gain.parts(with_sign=True))}"


def sum_parts(figures: Figures) -> list[str]:
    """The volume and the fees, and then the results."""
    sums = {"volume": figures.volume.parts(), "fees": figures.fees.parts()}
    return [*(f"{name} {', '.join(parts)}" for name, parts in sums.items() if parts), *result_parts(figures)]


def trip_lines(trips: TripFigures) -> Iterator[str]:
    if not trips.count:
        return
    facts = [f"{trips.wins:,} won", f"{trips.losses:,} lost"] if trips.win_rate is not None else []
    if trips.unknown:
        facts.append(f"{trips.unknown:,} with an unknown result")
    if trips.win_rate is not None:
        facts.append(f"win rate {format_number(trips.win_rate, 3)}%")
    yield f"{count(trips.count, 'round trip')}: {', '.join(facts)}"
    several_coins = len(trips.average_win.keys() | trips.average_loss.keys()) > 1
    factors = [
        format_number(factor, 3) + (f" in {coin}" if several_coins else "")
        for coin, factor in trips.profit_factor.items()
    ]
    figures = {
        "average win": _signed_amounts(trips.average_win),
        "average loss": _signed_amounts(trips.average_loss),
        "profit factor": ", ".join(factors),
    }
    if line := " · ".join(f"{name} {text}" for name, text in figures.items() if text):
        yield as_sentence(line)


def equity_text(equity: Equity) -> str:
    """In dollars where the venue values every coin, and otherwise coin by coin."""
    if equity.usd_value is not None:
        return rounded(equity.usd_value, "USD")
    amounts = [rounded(amount, coin) for coin, amount in equity.by_coin.items()]
    more = [count(len(amounts) - MOST_COINS, "more coin")] if len(amounts) > MOST_COINS else []
    return " + ".join(amounts[:MOST_COINS] + more) or "0"


def equity_line(first: Equity, last: Equity, zone: tzinfo) -> str:
    line = f"{equity_text(last)} at {clock(last.time, zone, _MINUTE)}"
    if equity_text(first) != equity_text(last):
        line += f"; it was {equity_text(first)} at {clock(first.time, zone, _MINUTE)}"
    return line


def as_sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _signed_amounts(amounts: Mapping[str, Decimal]) -> str:
    return ", ".join(signed(amount, coin) for coin, amount in amounts.items())
