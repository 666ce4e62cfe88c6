from datetime import UTC, datetime, timedelta

from alertbot.testing import Receiver, wait_until
from alertbot_bybit.simulator import BybitSimulator
from tests.helpers import frame, mentions, settle


def test_an_outage_is_told_once_and_its_return_once_while_another_account_goes_on(file, start, bybit, inbox):
    with BybitSimulator() as flaky:
        file["accounts"]["flaky"] = flaky.account()
        file["channels"]["other"] = inbox.webhook("other")
        file["rules"][0]["notify"] = "hook"
        file["health"] = {"unreachable_after": "1s", "notify": "hook"}
        with flaky.unreachable():
            bot = start(wait=False)
            inbox.wait_for("Account flaky is unreachable")
            wait_until(lambda: "main: caught up" in bot.log)
            settle(bybit, inbox)
        inbox.wait_for("Account flaky is back")
        assert (mentions(inbox, "flaky is unreachable"), mentions(inbox, "flaky is back")) == (1, 1)
        assert {message.path for message in inbox.messages} == {"/hook"}


def test_an_expiring_key_and_unreadable_frames_are_each_told_once(start, bybit, inbox):
    bybit.key_facts["expiredAt"] = (datetime.now(UTC) + timedelta(days=6, hours=5)).isoformat()
    bot = start()
    inbox.wait_for("The key of account main expires in 6 d")
    bybit.send_raw(frame(orderStatus="Hibernating", qty="9"))
    inbox.wait_for("unknown status Hibernating")
    for _ in range(30):
        bybit.send_raw(frame(cumExecQty="lots"))
    inbox.wait_for("Frames from account main cannot be read")
    bybit.send_raw("x" * 5_000_000)
    wait_until(lambda: bybit.connections == 2)
    assert bot.stop() == 0
    bot.start()
    bot.wait_until_caught_up()
    settle(bybit, inbox)
    assert (mentions(inbox, "expires in"), mentions(inbox, "cannot be read")) == (1, 1)


def test_the_dead_mans_switch_is_pinged_only_while_all_is_well(file, start, bybit, inbox):
    with Receiver() as switch:
        file["health"] = {"ping_url": f"{switch.url}/secretPingToken", "ping_every": "0.05s", "unreachable_after": "1s"}
        bot = start("--log-level", "debug")
        wait_until(lambda: len(switch.messages) >= 2)
        with bybit.unreachable():
            wait_until(lambda: bot.status()["problems"])
            pings = len(switch.messages)
            inbox.wait_for("is unreachable")
            assert len(switch.messages) <= pings + 1
        wait_until(lambda: len(switch.messages) > pings + 1)
        assert b"secretPingToken" not in bot.everything_written()


def test_a_failed_template_falls_back_to_the_default_text_and_is_reported_once(file, start, bybit, inbox):
    file["rules"][0]["title"] = "{{ order.value / 0 }}"
    start()
    settle(bybit, inbox)
    settle(bybit, inbox)
    assert (mentions(inbox, "Bought 2 BTC"), mentions(inbox, "its template failed")) == (2, 1)


def test_no_secret_is_written_on_any_error_path(file, start, bybit, inbox):
    secrets = {
        "SECRET": "plantedApiSecret77",
        "TOKEN": "plantedBotToken77",
        "MAIL": "plantedMailPass77",
        "PATH_": "planted.Hook.Path77",
    }
    inbox.refuse = lambda message: 500 if "planted" in message.path else None
    file["accounts"]["wrong"] = bybit.account() | {"api_secret": "${SECRET}"}
    file["channels"] |= {
        "phone": inbox.telegram(token="123456789:${TOKEN}"),
        "mail": "mailto://me:${MAIL}@127.0.0.1:9?from=a@example.test&to=b@example.test",
        "web": inbox.webhook("${PATH_}"),
    }
    file["health"] = {"unreachable_after": "0.2s"}
    bot = start("--log-level", "debug", wait=False, env=secrets)
    for name in ("phone", "mail", "web"):
        inbox.wait_for(f"Channel {name} is")
    file["channels"]["bad"] = "tgram:/${TOKEN}/1"
    bot.write_rules(file)
    inbox.wait_for("was not reloaded")
    assert bot.stop() == 0
    written = bot.everything_written().decode("latin-1") + str(inbox.messages)
    assert [secret for secret in (*secrets.values(), bybit.api_key, bybit.api_secret) if secret in written] == []
