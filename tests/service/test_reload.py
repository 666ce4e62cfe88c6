import signal
import sqlite3
import time
from contextlib import closing

from alertbot.testing import wait_until
from alertbot_bybit.simulator import BybitSimulator
from tests.helpers import cli, frame, mentions, settle


def test_reloads_keep_sockets_lose_nothing_and_survive_a_bad_file(file, start, bybit, inbox):
    bot = start()
    orders = []
    with BybitSimulator() as second:
        file["accounts"]["second"] = second.account()
        file["rules"][0]["title"] = "Renamed"
        bot.write_rules(file)
        wait_until(
            lambda: orders.append(bybit.fill(bybit.place())) or (inbox.containing("Renamed") and second.subscribers)
        )
        bot.rules_file.write_text(bot.rules_file.read_text().replace('"fill"', '"fil"'))
        assert "rules.yaml:" in inbox.wait_for("was not reloaded", "did you mean 'fill'").body
        assert inbox.wait_for(bybit.fill(bybit.place())).title == "Renamed"
        del file["accounts"]["second"]
        bot.write_rules(file)
        inbox.wait_for("good again")
        wait_until(lambda: not second.clients)
    reloads = bot.log.count("reloaded ")
    bot.process.send_signal(signal.SIGHUP)
    wait_until(lambda: bot.log.count("reloaded ") > reloads)
    settle(bybit, inbox)
    assert ({mentions(inbox, order) for order in orders}, bybit.connections) == ({1}, 1)


def test_alerts_for_a_removed_channel_are_kept_and_reported(file, start, bybit, inbox):
    file["channels"]["old"] = "json://127.0.0.1:9/"
    bot = start()
    order = bybit.fill(bybit.place())
    inbox.wait_for(order)
    del file["channels"]["old"]
    bot.write_rules(file)
    inbox.wait_for("Channel old was removed with 1 alert unsent")
    file["channels"]["old"] = inbox.webhook("old")
    bot.write_rules(file)
    wait_until(lambda: [message.path for message in inbox.containing(order)] == ["/hook", "/old"])


def test_timed_kinds_survive_a_restart(file, start, bybit, inbox):
    file["rules"] += [
        {"when": {"stale": {"after": "2h"}}},
        {"when": {"fee_budget": {"above": "50 USDT", "per": "month"}}},
    ]
    old = bybit.place(age=3 * 3600)
    bot = start()
    inbox.wait_for("Still open after 3 h", old)
    settle(bybit, inbox)
    settle(bybit, inbox)
    assert bot.stop() == 0
    bot.start()
    bot.wait_until_caught_up()
    inbox.wait_for("Still open", bybit.place(age=3 * 3600))
    settle(bybit, inbox)
    settle(bybit, inbox)
    assert (mentions(inbox, old), mentions(inbox, "over the budget"), mentions(inbox, "reached 72 USDT")) == (1, 1, 1)


def test_each_period_gets_one_digest_across_restarts(file, start, bybit, inbox):
    # Half a day away, so that no period ends by itself during the test.
    file |= {
        "timezone": "UTC",
        "digests": {"schedule": f"daily {time.strftime('%H:%M', time.gmtime(time.time() - 43200))}"},
    }
    bot = start()
    bybit.fill(bybit.place(quantity="1", price="100"))
    bybit.fill(bybit.place(quantity="3", price="200"))
    execution = {"execType": "Trade", "execId": "e", "execQty": "0.2", "closedSize": "0.2", "execPnl": "7.5"}
    bybit.send_raw(frame(side="Sell", **execution) | {"topic": "execution"})
    bybit.send_raw(frame(side="Sell", closedPnl="2.7"))
    bybit.place()
    with bybit.unreachable():
        wait_until(lambda: bot.status()["problems"])
    wait_until(lambda: not bot.status()["problems"])
    inbox.wait_for("Sold 0.2")
    assert bot.stop() == 0
    with closing(sqlite3.connect(bot.state / "alertbot.db", isolation_level=None)) as db:
        earlier = time.time() - 2 * 86400
        moved = "json_set(value, '$.start', ?1, '$.scheduled_at', 0)"
        db.execute(f"UPDATE notes SET value = {moved} WHERE topic = 'digest marks'", (earlier,))
        db.execute("UPDATE accounts SET record = json_set(record, '$.sight.watched[0].since', ?)", (earlier,))
        db.execute("UPDATE notes SET value = ? WHERE topic LIKE 'events:funding:%'", (repr(earlier),))
        db.execute(f"UPDATE ledger SET time = {time.time() - 2 * 86400 + 60}")
        db.execute("UPDATE outages SET started = started - 86400, ended = ended - 86400")
    for _ in range(2):
        bot.start()
        bot.wait_until_caught_up()
        inbox.wait_for("Digest: no fills")
        assert bot.stop() == 0
    busy, empty = inbox.containing("Digest: ")
    assert busy.body.splitlines()[2:10] == [
        "Account main",
        "BTCUSDT linear: 3 fills, volume 12,700 USDT",
        "  bought 4 BTC at 175 USDT",
        "  sold 0.2 BTC at 60,000 USDT",
        "  fees 2.54 USDT",
        "  realised +7.5 USDT",
        "  net +4.96 USDT",
        "In all: realised +7.5 USDT · net +4.96 USDT",
    ]
    assert "1 open order" in busy.body.splitlines()
    assert "1 outage, " in empty.body
    assert cli("history", "--state-dir", bot.state, "--rule", "digest", "--json").stdout.count("\n") == 2
