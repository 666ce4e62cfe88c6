from datetime import UTC
from decimal import Decimal

from alertbot.text.digest import digest_table, summarise
from alertbot.tracking.ledger import Entry


def entry(number, symbol, side, quote, value, fee, profit=0):
    amounts = Decimal(1), Decimal(1), Decimal(value), {quote: Decimal(fee)}, Decimal(profit)
    return Entry(str(number), symbol + quote, "linear", side, symbol, quote, *amounts)


def test_totals_add_up_each_coin_over_symbols_and_accounts():
    ledgers = {
        "a": [entry(1, "BTC", "buy", "USDT", 60000, "1.5"), entry(2, "ETH", "sell", "USDT", 3000, "0.25", -40)],
        "b": [entry(3, "BTC", "sell", "USDT", 61000, 2, 100), entry(4, "SOL", "buy", "USDC", 150, "0.1")],
    }
    table = digest_table("today", {name: summarise(each, [], [], [], UTC) for name, each in ledgers.items()})
    assert table.rows[1] == (
        "a",
        "ETHUSDT linear",
        "1",
        "",
        "1 ETH at 3,000 USDT",
        "3,000 USDT",
        "0.25 USDT",
        "-40 USDT",
    )
    assert table.totals == [("Total", "", "4", "", "", "150 USDC + 124,000 USDT", "0.1 USDC + 3.75 USDT", "+60 USDT")]
    assert digest_table("today", {"a": summarise([], [], [], [], UTC)}) is None
