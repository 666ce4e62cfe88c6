from decimal import Decimal

import pytest

from alertbot.delivery.batching import batch
from alertbot.delivery.totals import totals_of
from alertbot.store.items import Details, Item
from alertbot.tracking.ledger import whole_entry
from tests.delivery.test_merging import SLACK, SMS
from tests.helpers import order


def fill(number, summary=False, silent=False, account="main", **fields):
    usual = {"id": str(number), "filled": 2, "average_price": 100, "fees": {"USDT": Decimal("0.1")}}
    traded = order(**usual | fields)
    shown = {"order": {"side": traded.side, "symbol": traded.symbol}}
    details = Details(silent=silent, fields=shown, summary=summary, traded=whole_entry(traded))
    return Item(number, 0, account, "r", "t", "b", f"line {number} {'.' * 60}", False, True, "fill", details)


@pytest.mark.parametrize(
    ("items", "line"),
    [
        (
            [fill(1), fill(2, side="sell", filled=1)],
            "2 orders · bought 2 BTC · sold 1 BTC · net change +1 BTC · fees 0.2 USDT",
        ),
        ([fill(1, filled=1), fill(1)], "1 order · bought 2 BTC · net change +2 BTC · fees 0.1 USDT"),
        ([fill(1), fill(2, fees=None)], "2 orders · bought 4 BTC · net change +4 BTC · fees 0.1 USDT, some unknown"),
        (
            [fill(1, market="linear", side="sell", fees={}, realised_profit=-7), fill(2, market="linear", fees={})],
            "2 orders · bought 2 BTC · sold 2 BTC · net change 0 BTC · profit -7 USDT, some unknown",
        ),
        (
            [fill(1, market="inverse", quote="USD", side="sell", fees={}, profit_after_fees=3)],
            "1 order · sold 2 USD · net change -2 USD · profit +3 BTC after fees",
        ),
    ],
)
def test_totals_count_each_order_once_and_say_what_is_unknown(items, line):
    assert [each.partition("(main): ")[2] for each in totals_of(items)] == [line]


def test_accounts_and_symbols_are_never_added_together():
    lines = totals_of([fill(1), fill(1, account="other"), fill(1, symbol="ETHUSDT")])
    assert [line.partition(":")[0] for line in lines] == [
        "BTCUSDT spot (main)",
        "BTCUSDT spot (other)",
        "ETHUSDT spot (main)",
    ]


@pytest.mark.parametrize("service", [SLACK, SMS])
def test_a_batch_has_each_alert_once_fits_and_sounds_once(service):
    items = [fill(n, silent=n < 150, symbol=f"COIN{n % 90}USDT") for n in range(200)]
    messages = batch(items, service)
    letters = [part for message in messages for part in message.parts]
    assert [item for message in messages for item in message.items] == items
    assert [letter.silent for letter in letters] == [False] + [True] * (len(letters) - 1)
    assert max(service.cost(letter.title + letter.body) for letter in letters) <= service.size


def test_the_totals_are_of_the_whole_batch_and_stand_only_at_its_head():
    first, second, *_ = (message.parts[0] for message in batch([fill(n) for n in range(200)], SLACK))
    assert first.body.startswith("Totals of all 200:\nBTCUSDT spot (main): 200 orders · bought 400 BTC")
    assert (first.title.split()[0], second.body[:4]) == (str(len(first.alerts)), "line")


def test_a_summary_is_the_totals_alone_and_other_rules_keep_their_lines():
    summary, other = batch([*(fill(n, summary=True) for n in range(2000)), fill(2000), fill(2001)], SLACK)
    (letter,) = summary.parts
    assert (letter.title, letter.alerts) == ("2000 held alerts: 2000 bought · BTCUSDT", ())
    assert letter.body == "BTCUSDT spot (main): 2000 orders · bought 4,000 BTC · net change +4,000 BTC · fees 200 USDT"
    assert ("line 2001" in other.parts[0].body, other.parts[0].silent) == (True, True)


def test_a_forced_close_leads_the_title_and_the_list():
    def item(number, kind, tone):
        return fill(number)._replace(kind=kind, line=kind, details=Details(tone=tone, fields=fill(1).details.fields))

    items = [item(1, "cancel", "info"), item(2, "margin", "danger"), item(3, "fill", "danger")]
    ((sent, (letter,)),) = batch(items, SLACK)
    assert letter.title.startswith("3 held alerts: 1 closed by force, 1 margin, 1 cancelled")
    assert (letter.body.split(), sent) == (["fill", "margin", "cancel"], items)
