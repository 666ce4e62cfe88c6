import json
import time
from decimal import Decimal
from pathlib import Path

from click.testing import CliRunner

from alertbot import Order
from alertbot.cli import main
from alertbot.testing import wait_until

ROOT = Path(__file__).parent.parent
HEAD = """\
timezone: UTC
accounts:
  main: {venue: bybit, api_key: "${KEY}", api_secret: "${SECRET}"}
  v3: {venue: bybit-v3, api_key: "${KEY}", api_secret: "${SECRET}"}
  mart: {venue: bitmart, api_key: "${KEY}", api_secret: "${SECRET}", memo: "${MEMO}"}
  ring: {venue: loopring, api_key: "${KEY}", account_id: "${ID}", markets: ETH-USDC, decimals: {gusd: 2}}
  rio: {venue: ripio, api_key: "${KEY}", api_secret: "${SECRET}"}
channels:
  hook: json://127.0.0.1:9/
"""
USUAL_RULES = """\
rules:
  - when: fill
  - when: partial_fill
  - when: partial_cancel
  - when: cancel
"""


def cli(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_replay(folder, frames, *flags, rules=USUAL_RULES, account="main", head=HEAD, status=0):
    (folder / "rules.yaml").write_text(head + rules)
    lines = (frame if isinstance(frame, str) else json.dumps(frame) for frame in frames)
    (folder / "frames.jsonl").write_text("\n".join(lines))
    result = cli("replay", "-c", folder / "rules.yaml", "--account", account, *flags, folder / "frames.jsonl")
    assert result.exit_code == status, result.output
    return result


def replay(folder, frames, **options):
    return [json.loads(line) for line in run_replay(folder, frames, "--json", **options).stdout.splitlines()]


def kinds(alerts):
    return [alert["kind"] for alert in alerts]


def row(**fields):
    """A Bybit row: by default a filled order for 0.2 BTC at 60,000 USDT."""
    usual = {"category": "linear", "symbol": "BTCUSDT", "orderId": "42", "side": "Buy", "orderType": "Limit"}
    usual |= {"orderStatus": "Filled", "price": "60000", "qty": "0.2", "cumExecQty": "0.2", "cumExecValue": "12000"}
    return usual | {"cumExecFee": "2.4", "createdTime": "1797775391000", "updatedTime": "1797775391000"} | fields


def frame(**fields):
    return {"topic": "order", "data": [row(**fields)]}


def unfilled(status, **fields):
    return frame(**{"orderStatus": status, "cumExecQty": "0", "cumExecValue": "0", "cumExecFee": "0"} | fields)


def order(**fields):
    usual = {"id": "1", "symbol": "BTCUSDT", "base": "BTC", "quote": "USDT", "side": "buy", "status": "open"}
    fields = usual | {"quantity": 2, "filled": 0} | fields
    return Order(**{k: Decimal(v) if type(v) is int else v for k, v in fields.items()})


def settle(bybit, inbox):
    """A channel keeps its order, so once a later fill has arrived nothing earlier is still on its way."""
    inbox.wait_for(bybit.fill(bybit.place()))


def mentions(inbox, text):
    return sum(message.text.count(text) for message in inbox.messages)


def wait_until_healthy(bot):
    wait_until(lambda: (status := bot.status())["accounts"] and not status["problems"], "a healthy status")


def reload(bot, file):
    reloads = bot.log.count("reloaded ")
    bot.write_rules(file)
    wait_until(lambda: bot.log.count("reloaded ") > reloads, "the reload")


def wait_for_catch_up(bot, account):
    """For one that ends after this call."""
    earlier = bot.status()["accounts"].get(account, {}).get("last_catch_up")
    wait_until(lambda: bot.status()["accounts"].get(account, {}).get("last_catch_up") not in (None, earlier))


def daily_in(seconds):
    return {
        "timezone": "UTC",
        "digests": {"schedule": f"daily {time.strftime('%H:%M', time.gmtime(time.time() + seconds))}"},
    }
