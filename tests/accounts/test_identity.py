"""State follows the account, whatever it is called and whichever key reads it."""

import sqlite3
import time
from contextlib import closing

import pytest

from alertbot.model.identity import Identity, StoredAccount, renamed_in_upgrade
from alertbot.model.sight import Link, Scope, Sight, Watched
from alertbot.store.database import APPLICATION_ID
from alertbot.store.migrations import FORMAT_1
from alertbot.testing import wait_until
from alertbot_bybit.simulator import BybitSimulator
from alertbot_ripio.simulator import RipioSimulator
from benchmarks.clock import SteppedClock
from tests.helpers import cli, daily_in, mentions, reload, settle, wait_for_catch_up

DAY = 86400
BRISK = {"requests_per_second": 1000}


def rename(file, name):
    file["accounts"] = {name: next(iter(file["accounts"].values()))}


def test_renames_lose_and_repeat_nothing_and_keep_digests_budgets_and_mutes(file, start, bybit, inbox, tmp_path):
    file |= daily_in(3600)
    file["rules"].append({"when": {"fee_budget": {"above": "90 USDT", "per": "month"}}})
    clock = SteppedClock(tmp_path)
    bot = start(env=clock.env)
    orders = [bybit.place() for _ in range(4)]
    inbox.wait_for(bybit.fill(orders[0]))
    rename(file, "spare")
    reload(bot, file)
    inbox.wait_for(bybit.fill(orders[1]), "spare")
    wait_until(lambda: "spare" in bot.status()["accounts"])
    assert bot.stop() == 0
    cli("mute", "1d", "--account", "spare", "--state-dir", bot.state)
    bybit.fill(orders[2])
    rename(file, "Main")
    bot.write_rules(file)
    bot.start()
    wait_until(lambda: "holding 1" in bot.log)
    assert "account Main" in cli("mute", "--lift", "--state-dir", bot.state).stdout
    inbox.wait_for(orders[2])
    bybit.fill(orders[3])
    inbox.wait_for("Fees on Main reached 96 USDT")
    bybit.clock_skew = 7200
    clock.set(7200)
    inbox.wait_for("Digest: 4 fills")
    assert [len(inbox.containing(order, "Bought")) for order in orders] == [1] * 4


def test_a_new_key_keeps_the_state_and_another_account_starts_afresh(file, start, bybit, inbox):
    resting = bybit.place()
    bot = start()
    assert bot.stop() == 0
    missed = bybit.fill(bybit.place())
    bybit.api_key = "aNewKeyForTheSameAccount"
    bot.write_rules(file | {"accounts": {"renamed": bybit.account() | BRISK}})
    bot.start()
    inbox.wait_for(missed)
    with BybitSimulator() as other:
        other.order_id, other.clock_skew = lambda number: f"other-{number}", -60
        history = other.fill(other.place())
        other.clock_skew = 0
        # REST is down at first, so it is only the stream that says anything.
        other.rest_status = lambda request: 503
        reload(bot, file | {"accounts": {"renamed": other.account() | BRISK}})
        wait_until(lambda: other.subscribers)
        inbox.wait_for(early := other.fill(other.place()))
        # It comes back between the question whose key this is and the catch-up that follows.
        questions = []

        def just_too_late(request):
            if "query-api" in request.path:
                questions.append(request)
                return 503 if len(questions) == 1 else None
            return None if questions else 503

        other.rest_status = just_too_late
        inbox.wait_for("Account renamed is a different account now", "starts afresh")
        wait_for_catch_up(bot, "renamed")
        settle(other, inbox)
        assert (mentions(inbox, f"{history}"), mentions(inbox, early)) == (0, 1)
        assert bot.status()["accounts"]["renamed"]["open_orders"] == 0
        bybit.fill(resting)
        reload(bot, file | {"accounts": {"main": bybit.account() | BRISK}})
        inbox.wait_for(resting, "Late")
    assert mentions(inbox, missed) == 1


def test_where_the_venue_gives_no_id_a_new_key_is_known_by_the_orders_that_it_reads(file, start, inbox):
    with RipioSimulator() as ripio:
        file["accounts"] = {"rio": ripio.account() | BRISK}
        resting = ripio.place()
        bot = start()
        assert bot.stop() == 0
        ripio.fill(resting)
        ripio.api_key = "aNewKeyForTheSameAccount"
        bot.write_rules(file | {"accounts": {"rio": ripio.account() | BRISK}})
        bot.start()
        inbox.wait_for(resting, "Late")
        assert not inbox.containing("different account")


def test_a_new_name_and_key_keep_the_state_while_the_venue_fails_to_say_whose_key_it_is(file, start, bybit, inbox):
    resting = bybit.place()
    bot = start()
    assert bot.stop() == 0
    bybit.fill(resting)
    bybit.api_key = "aNewKeyForTheSameAccount"
    bybit.rest_status = lambda request: 404 if "query-api" in request.path else None
    bot.write_rules(file | {"accounts": {"renamed": bybit.account() | BRISK}})
    bot.start()
    inbox.wait_for(resting, "renamed", "Late")


def test_a_fill_heard_before_the_account_was_recognised_is_not_repeated_after_a_restart(file, start, bybit, inbox):
    bot = start()
    assert bot.stop() == 0
    missed = bybit.fill(bybit.place())
    bybit.api_key, bybit.rest_status = "aNewKeyForTheSameAccount", lambda request: 503
    bot.write_rules(file | {"accounts": {"renamed": bybit.account() | BRISK}})
    bot.start()
    wait_until(lambda: "renamed: live" in bot.log)
    inbox.wait_for(heard := bybit.fill(bybit.place()))
    assert bot.stop() == 0
    bybit.rest_status = lambda request: None
    bot.start()
    inbox.wait_for(missed)
    wait_for_catch_up(bot, "renamed")
    settle(bybit, inbox)
    assert (mentions(inbox, missed), mentions(inbox, heard)) == (1, 1)


def test_two_entries_with_one_key_get_an_alert_each_and_a_market_added_later_has_no_past(file, start, bybit, inbox):
    account = file["accounts"]["main"] | {"categories": "linear"}
    file["accounts"] = {"one": account, "two": account}
    bot = start()
    before = bybit.fill(bybit.place(market="spot"))
    assert bot.stop() == 0
    missed = bybit.fill(bybit.place())
    file["accounts"] = {"three": account | {"categories": ["linear", "spot"]}, "two": account}
    bot.write_rules(file)
    bot.start()
    bot.wait_until_caught_up()
    inbox.wait_for(bybit.fill(bybit.place(market="spot")))
    assert (mentions(inbox, missed), mentions(inbox, before)) == (2, 0)


def test_each_scope_keeps_the_time_since_which_it_has_been_watched_without_a_break():
    sight = Sight()
    sight.watch([Scope("spot", "A"), Scope("spot", "B")], 1)
    sight.watch([Scope("spot", "A"), Scope("linear")], 2)
    sight.watch([Scope()], 3)
    sight.watch([Scope("spot"), Scope("linear", "C")], 4)
    asked = [("spot", "A"), ("spot", "B"), ("linear", "C")]
    assert ([sight.watched_since(*each) for each in asked], sight.watches("linear", "D")) == ([1, 3, 2], False)


def stored(name, seen, settings=None, started=0):
    return StoredAccount(
        name, name, Identity("v", settings=settings), Sight({"": Link(seen)}, [Watched(Scope(), started)])
    )


@pytest.mark.parametrize(
    ("venues", "accounts", "since"),
    [
        pytest.param({"new": "v"}, [stored("old", 9000)], {"new": 8700}, id="renamed"),
        pytest.param({"new": "v"}, [stored("old", 9000, started=8900)], {"new": 8900}, id="soon after its start"),
        pytest.param({"c": "v", "d": "v"}, [stored("a", 8900), stored("b", 9000)], {"c": 8600, "d": 8600}, id="two"),
        pytest.param({"a": "v", "c": "v"}, [stored("a", 9000), stored("b", 9000)], {"c": 8700}, id="one of two"),
        pytest.param({"Old": "v", "new": "v"}, [stored("old", 9000)], {}, id="added"),
        pytest.param({"new": "other"}, [stored("old", 9000)], {}, id="at another venue"),
        pytest.param({"new": "v"}, [stored("old", 9000, "fingerprint")], {}, id="a later format knows its key"),
        pytest.param({"a": "v", "c": "v"}, [stored("a", 9000), stored("b", 1000)], {}, id="removed long ago"),
    ],
)
def test_which_new_names_may_be_accounts_of_format_1(venues, accounts, since):
    assert renamed_in_upgrade(venues, accounts) == since


def test_a_rename_in_the_same_step_as_the_upgrade_from_format_1_loses_no_fill(start, bybit, inbox, tmp_path):
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state/alertbot.db")) as db, db:
        db.executescript(f"{FORMAT_1} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1;")
        db.execute("INSERT INTO accounts VALUES ('earlier', 'bybit', ?, ?, 0)", (time.time() - DAY, time.time() - 600))
    bybit.clock_skew = -3600
    told_long_ago = bybit.fill(bybit.place())
    bybit.clock_skew = -500
    missed = bybit.fill(bybit.place())
    bybit.clock_skew = 0
    start()
    inbox.wait_for(missed, "Late")
    assert not inbox.containing(told_long_ago)
