"""The answers about money: balances, a period's results and the last trades. Everything here blocks."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

from alertbot.chat.commands import Answer
from alertbot.control import rows
from alertbot.control.accounts import MINUTE, BadRequest
from alertbot.control.balances import Wallet
from alertbot.control.desk import Desk
from alertbot.control.selection import split_off_account, splits
from alertbot.control.totals import Totals, closing_lines
from alertbot.control.trades import TradeRow
from alertbot.store.day_sums import midnight
from alertbot.text.results import as_sentence, equity_text, sum_parts
from alertbot.text.wording import clock, count, joined, rounded, symbol_name
from alertbot.values import parse_duration

USUAL_TRADES, MOST_TRADES = 10, 30
WAIT_FOR_BALANCES = 8


class _Period(NamedTuple):
    name: str
    start: float
    end: float


def balance(desk: Desk, argument: str) -> Answer:
    account, word = split_off_account(argument, desk.names()["account"])
    wallets = desk.balances(WAIT_FOR_BALANCES, account)
    coins = {each.coin for wallet in wallets for each in wallet.balances}
    if word.upper() in map(str.upper, coins):
        coins = {coin for coin in coins if coin.upper() == word.upper()}
    elif symbols := desk.select(word).symbols:
        coins = {coin for coin in coins if any(coin.upper() in symbol.upper() for symbol in symbols)}
    return Answer("Balances", [line for wallet in wallets for line in _wallet(wallet, coins)])


def today(desk: Desk, argument: str) -> Answer:
    period = _named_periods(desk.zone())["today"]
    totals = desk.totals(period.start, period.end, desk.select(argument))
    fills = count(totals.figures.fills, "fill")
    if totals.doubts:
        fills = f"{fills}, incomplete" if totals.figures.fills else "incomplete"
    return Answer(f"Today: {fills}", list(_totals(totals, desk.zone())))


def profit(desk: Desk, argument: str) -> Answer:
    period, words = _split_off_period(argument, desk.zone())
    try:
        wanted = desk.select(words)
    except BadRequest as refusal:
        raise BadRequest(f"{refusal}. A period is 7d, 2026-12-01, today, yesterday, week, month or year") from None
    totals = desk.totals(period.start, period.end, wanted)
    figures = totals.figures
    outcome = count(figures.fills, "fill") if figures.fills or not totals.doubts else "no fills are known"
    if figures.has_net:
        outcome = f"net {', '.join(figures.net.parts(with_sign=True)) or '0'}"
    title = f"{period.name}: {outcome}{', incomplete' if totals.doubts else ''}"
    return Answer(title, list(_totals(totals, desk.zone())))


def trades(desk: Desk, argument: str) -> Answer:
    words, number = split_off_number(desk, argument)
    zone, start, end = desk.zone(), 0.0, math.inf
    period, rest = _split_off_period(words, zone)
    if rest != words:
        start, end = period.start, period.end
    found = list(desk.trades(start, end, desk.select(rest), min(number or USUAL_TRADES, MOST_TRADES)))
    title = f"The last {count(len(found), 'trade')}" if found else "No trades are on record"
    return Answer(title, [_trade(each, zone) for each in found])


def split_off_number(desk: Desk, argument: str) -> tuple[str, int | None]:
    """The other words, and a number that stands last. One that ends an account's name belongs to that."""
    _, rest = split_off_account(argument, desk.names()["account"])
    words, _, last = argument.rpartition(" ")
    is_number = last.isdecimal() and rest.endswith(last)
    return (words, int(last)) if is_number else (argument, None)


def _wallet(wallet: Wallet, coins: set[str]) -> Iterator[str]:
    equity = f"equity {equity_text(wallet.equity)}" if wallet.equity else None
    yield f"{wallet.name}: {joined(equity, wallet.note)}"
    for each in wallet.balances:
        if each.coin in coins:
            free = None if each.free is None or each.free == each.total else f"free {rounded(each.free, each.coin)}"
            yield joined(rounded(each.total, each.coin), free)


def _totals(totals: Totals, zone: tzinfo) -> Iterator[str]:
    yield from totals.doubts
    if totals.symbols:
        yield from map(as_sentence, sum_parts(totals.figures))
    yield from closing_lines(totals, zone)
    for each in totals.symbols:
        facts = [count(each.figures.fills, "fill"), *sum_parts(each.figures)]
        yield f"{symbol_name(each)} {each.market} ({each.account}): {' · '.join(facts)}"
    if not totals.doubts and totals.counted_through and totals.counted_through < totals.end:
        yield f"Seen through {clock(totals.counted_through, zone)}"


def _trade(trade: TradeRow, zone: tzinfo) -> str:
    what = f"{trade.side} {rows.size(trade)} at {rows.price(trade.price)}"
    fee = f"fee {rows.fee(trade)}"
    return joined(clock(trade.time, zone, MINUTE), symbol_name(trade), what, rows.result(trade), fee, trade.account)


def _split_off_period(argument: str, zone: tzinfo) -> tuple[_Period, str]:
    """Without one it is today."""
    named = _named_periods(zone)
    end = named["today"].end
    for words, rest in splits(argument):
        if period := named.get(words.lower().removeprefix("this ")):
            return period, rest
        with suppress(ValueError):
            return _Period(f"Last {words}", time.time() - parse_duration(words), end), rest
        with suppress(ValueError, OverflowError):
            if 0 < (start := midnight(date.fromisoformat(words), zone)) < end:
                return _Period(f"Since {words}", start, end), rest
    return named["today"], argument


def _named_periods(zone: tzinfo) -> dict[str, _Period]:
    day = datetime.now(zone).date()
    start, end = midnight(day, zone), midnight(day + timedelta(1), zone)
    return {
        "today": _Period("Today", start, end),
        "day": _Period("Today", start, end),
        "yesterday": _Period("Yesterday", midnight(day - timedelta(1), zone), start),
        "week": _Period("This week", midnight(day - timedelta(day.weekday()), zone), end),
        "month": _Period("This month", midnight(day.replace(day=1), zone), end),
        "year": _Period("This year", midnight(day.replace(month=1, day=1), zone), end),
        "all": _Period("All on record", 1, end),
    }
