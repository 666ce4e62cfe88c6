"""What `init` writes, with and without the recipes, through a day's trading and as the phone shows it."""

import re
from collections import Counter
from contextlib import ExitStack

import pytest

from alertbot.testing import Bot, wait_until
from tests.install.answering import BOT, guide_to_telegram
from tests.install.recipes import RECIPES

pytestmark = pytest.mark.wide
# The others ask to hear of each of this bot's orders.
FOR_A_GRID = [name for name in RECIPES if name not in ("every fill", "majors", "took")]


@pytest.fixture
def start_day(tmp_path, bybit, telegram):
    with ExitStack() as stack:

        def start_day(answers, recipes, shortened):
            bot = Bot(tmp_path, {})
            bot.rules_file.unlink()
            guide_to_telegram(tmp_path, bybit, telegram, answers)
            text = bot.rules_file.read_text() + "".join(RECIPES[name] for name in recipes)
            for usual, short in shortened.items():
                text = re.sub(usual, short, text)
            bot.rules_file.write_text(text.replace("venue: bybit", "venue: bybit\n    risk_every: 1s"))
            stack.enter_context(bot).wait_until_caught_up()
            stack.callback(lambda: print(*(message.text for message in telegram.messages), sep="\n\n"))
            return bot

        yield start_day


def warnings(telegram):
    """How often each came, apart from its repeats."""
    first = [message for message in telegram.messages if "Nobody has answered" not in message.text]
    return Counter(message.title for message in first if re.search("No stop|from liquidation", message.title))


def told(telegram, words):
    return sum(message.text.count(words) for message in telegram.messages)


@pytest.mark.parametrize("recipes", [[], list(RECIPES)], ids=["alone", "with the recipes"])
def test_a_day_at_20x(start_day, bybit, telegram, recipes):
    start_day({}, recipes, {r"no_stop: \{for: \w+": "no_stop: {for: 2s", "repeat: 5m": "repeat: 2s"})

    def open_long(size, price, liquidation):
        bybit.fill(bybit.place("buy", size, price))
        bybit.move_liquidation(liquidation)
        telegram.wait_for(f"Bought {size} BTC")

    open_long("0.5", "60000", "57300")
    telegram.wait_for("No stop")
    stop = bybit.place_stop("sell", "0.5", "59000")
    telegram.wait_for("A stop covers it now")
    assert told(telegram, "from liquidation") == 0
    bybit.fill(stop)
    telegram.wait_for("Stop-loss hit")

    open_long("0.4", "59000", "56345")
    stop, target = bybit.place_stop("sell", "0.4", "58000"), bybit.place_stop("sell", "0.4", "61000", "TakeProfit")
    bybit.fill(target)
    bybit.cancel(stop)
    telegram.wait_for("ended by a take-profit")

    open_long("0.3", "61000", "58255")
    bybit.move_mark("59500")
    wait_until(lambda: len(telegram.containing("liquidation", "59,500")) > 1, "a warning and its repeat")
    bybit.liquidate("58255")
    telegram.wait_for("Liquidated")
    bybit.fill(bybit.place("buy", "0.01", market="spot"))
    telegram.wait_for("Bought 0.01 BTC")

    fills = ["Bought 0.5", "Sold 0.5", "Bought 0.4", "Sold 0.4", "Bought 0.3", "Sold 0.3", "Bought 0.01"]
    assert [told(telegram, f"{fill} BTC at") for fill in fills] == [1] * len(fills)
    for sale, net in (("Sold 0.5", "-511.9"), ("Sold 0.4", "+790.4"), ("Sold 0.3", "-830.66")):
        assert telegram.containing(f"{sale} BTC at", f"net {net} USDT")
    assert not [title for title, times in warnings(telegram).items() if times > 1]


@pytest.mark.parametrize("recipes", [[], FOR_A_GRID], ids=["alone", "with the recipes"])
def test_a_grid_bots_day(start_day, bybit, telegram, recipes):
    start_day(BOT, recipes, {r"cooldown: \w+": "cooldown: 5s", r"silence: \{for: \w+": "silence: {for: 6s"})
    for number in range(60):
        side, price = ("sell", "60100") if number % 2 else ("buy", "60000")
        bybit.fill(bybit.place(side, "0.01", price, client_id=f"grid-{number}"))
    telegram.wait_for("No fills on main")
    wait_until(lambda: telegram.containing("59 orders"), "the totals")

    assert told(telegram, "Bought 0.01 BTC") == 1
    (totals,) = telegram.containing("59 orders", "bought 0.29 BTC", "sold 0.3 BTC", "fees 7.09 USDT", "+30 USDT")
    assert len(totals.text.splitlines()) <= 3
    # The first fill, the totals and the standstill. One recipe adds that the bot runs wild.
    assert len(telegram.messages) == (4 if recipes else 3)
