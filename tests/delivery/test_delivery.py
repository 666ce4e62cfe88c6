import csv
import io
import json
import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from alertbot.delivery.transport import open_transports
from alertbot.store.folder import DATABASE
from alertbot.testing import Receiver, wait_until
from alertbot.testing.receiver import TELEGRAM_TOKEN
from tests.helpers import ROOT, cli, mentions, settle

HOSTILE = "BTC_USDT <b>&*x* <!channel>"


def test_each_alert_arrives_once_and_literally_on_telegram_slack_and_email(file, start, bybit, inbox, mail):
    slack = inbox.slack()
    slack["url"] += "?format=markdown"
    file["channels"] = {"phone": inbox.telegram(), "team": slack, "mail": {"url": mail.url, "min_interval": 0}}
    file["rules"].append({"when": {"fee_threshold": {"above": "5 USDT"}}})
    bot = start()
    bybit.fill(bybit.place(quantity="0.2", client_id=HOSTILE))
    bybit.cancel(bybit.fill(bybit.place(quantity="2", client_id=HOSTILE), "1"))
    bybit.repeat()
    wait_until(lambda: len(inbox.messages) == 6 and len(mail.messages) == 3)
    assert bot.stop() == 0
    titles = ["Bought 0.2 BTC at 60,000 USDT", "High fee 12 USDT (0.02%) on buy of BTCUSDT"]
    titles.append("Bought 1 of 2 BTC at 60,000 USDT, rest cancelled")
    for service in ("/bot", "/services"):
        assert [m.title for m in inbox.messages if m.path.startswith(service) and HOSTILE in m.body] == titles
    assert [m["Subject"] for m in mail.messages if HOSTILE in m.get_body(("plain",)).get_content()] == titles
    assert not any("<!channel>" in json.dumps(m.payload) or m.payload.get("mrkdwn") for m in inbox.messages)
    assert not inbox.refusals


def test_200_fills_reach_a_telegram_chat_in_few_messages_with_no_429(file, start, bybit, inbox):
    is_busy, all_queued = threading.Event(), threading.Event()

    def answer_after_the_burst(message):
        """Else each second that a busy machine takes over the burst would add a message."""
        is_busy.set()
        all_queued.wait(60)

    with Receiver() as telegram:
        telegram.refuse = answer_after_the_burst
        file["channels"]["phone"] = telegram.telegram("42?rto=60")
        start()
        bybit.cancel(bybit.place())
        wait_until(is_busy.is_set)
        orders = [bybit.fill(bybit.place(client_id="a&b<c>😀")) for _ in range(200)]
        inbox.wait_for(orders[-1])
        all_queued.set()
        telegram.wait_for(orders[-1])
    _, *of_the_burst = telegram.messages
    everything = "\n".join(message.text for message in of_the_burst)
    assert sorted(orders, key=everything.index) == orders
    assert len(of_the_burst) <= 12
    assert (telegram.refusals, everything.count("order 5cf")) == ([], 200)


def test_a_hanging_or_failing_channel_delays_no_other_and_its_queue_outlives_a_restart(file, start, bybit, inbox):
    with Receiver() as hanging, Receiver() as failing:
        hanging.delay, failing.refuse = 600, lambda message: 500
        file["channels"] |= {f"slow{n}": hanging.webhook(str(n)) for n in range(8)} | {"down": failing.webhook()}
        bot = start()
        orders = [bybit.fill(bybit.place()) for _ in range(3)]
        inbox.wait_for(orders[-1])
        wait_until(lambda: len(failing.refusals) >= 2)
        assert bot.stop() == 0
        failing.refuse = lambda message: None
        bot.start()
        failing.wait_for(orders[-1])
        assert (
            [mentions(failing, order) for order in orders] == [mentions(inbox, order) for order in orders] == [1, 1, 1]
        )


def test_retry_after_is_honoured_and_one_chat_failing_repeats_nothing_in_another(file, start, bybit, inbox):
    attempts = []

    def refuse(message):
        if message.payload["chat_id"] == 2:
            attempts.append(message.time)
            return 429 if len(attempts) == 1 else None
        return None

    inbox.refuse, inbox.retry_after, file["channels"] = refuse, 2, {"phone": inbox.telegram("1/2")}
    start()
    bybit.fill(bybit.place())
    wait_until(lambda: len(inbox.messages) == 2)
    assert [message.payload["chat_id"] for message in inbox.messages] == [1, 2]
    assert attempts[1] - attempts[0] >= 2


def test_a_wrong_chat_blocks_no_other_in_its_url_and_gets_its_alerts_once_mended(file, start, bybit, inbox):
    inbox.refuse = lambda message: 403 if message.payload["chat_id"] == 2 else None
    file["channels"] = {"phone": inbox.telegram("1/2")}
    bot = start()
    first = bybit.fill(bybit.place())
    inbox.wait_for("Channel phone (2) is parked")
    settle(bybit, inbox)
    file["channels"] = {"phone": inbox.telegram("1/3")}
    bot.write_rules(file)
    wait_until(lambda: [message.payload["chat_id"] for message in inbox.containing(first)] == [1, 3])


def test_a_message_that_always_draws_a_server_error_is_set_aside(file, start, bybit, inbox, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("from alertbot.delivery import worker\nworker.SUSPECT_AFTER = 2")
    inbox.refuse = lambda message: 500 if "poison" in message.text else None
    start(env={"PYTHONPATH": str(tmp_path)})
    bybit.fill(bybit.place(client_id="poison"))
    settle(bybit, inbox)
    assert inbox.wait_for("was set aside", "HTTP 500")


def test_a_revoked_token_parks_its_channel_until_the_setting_is_mended(file, start, bybit, inbox):
    file["channels"]["phone"] = inbox.telegram(token="123456789:AArevokedTelegramToken00000000000000")
    bot = start()
    order = bybit.fill(bybit.place())
    assert "AArevoked" not in inbox.wait_for("Channel phone is parked", "HTTP 401").text
    wait_until(lambda: "phone is parked" in cli("status", "--state-dir", bot.state).stdout)
    file["channels"]["phone"] = inbox.telegram()
    bot.write_rules(file)
    inbox.wait_for("Channel phone works again")
    assert [m.path for m in inbox.containing(order)] == ["/hook", f"/bot{TELEGRAM_TOKEN}/sendMessage"]
    assert (mentions(inbox, "is parked"), bybit.connections) == (1, 1)
    assert b"AArevoked" not in bot.everything_written()


def test_an_unsendable_message_is_set_aside_and_can_be_sent_again(file, start, bybit, inbox):
    file["rules"][0]["title"] = "{{ order.client_id | default('plain') }}"
    inbox.refuse = lambda message: 400 if "poison" in message.text else None
    bot = start()
    orders = [bybit.fill(bybit.place(client_id="=poison()" if n == 6 else "")) for n in range(12)]
    inbox.wait_for("was set aside")
    inbox.wait_for(orders[-1])
    assert [mentions(inbox, order) for order in orders] == [1] * 6 + [0] + [1] * 5
    (row,) = csv.DictReader(
        io.StringIO(cli("history", "--state-dir", bot.state, "--state", "set_aside", "--csv").stdout)
    )
    assert (row["title"], row["order_id"]) == ("'=poison()", orders[6])
    inbox.refuse = lambda message: None
    assert cli("history", "--state-dir", bot.state, "--resend", row["id"]).exit_code == 0
    inbox.wait_for(orders[6])


def test_a_channel_that_refuses_everything_keeps_its_queue(file, start, bybit, inbox):
    inbox.refuse = lambda message: 400 if message.path == "/broken" else None
    file["channels"]["broken"] = inbox.webhook("broken")
    bot = start()
    bybit.fill(bybit.place())
    inbox.wait_for("Channel broken is parked")
    broken = json.loads(cli("status", "--state-dir", bot.state, "--json").stdout)["channels"]["broken"]
    assert (broken["queued"], broken["set_aside"]) == (1, 0)


@pytest.mark.parametrize(("answer", "verdict"), [("451 later", "retry"), ("535 no", "park"), ("554 spam", "refused")])
def test_smtp_answers_are_told_apart(mail, answer, verdict):
    mail.answer = answer
    assert open_transports(mail.url)[0].send("title", "body").verdict == verdict


def test_each_service_has_its_own_pace(inbox, mail):
    channels = [inbox.telegram(), inbox.telegram("-100"), inbox.slack(), {"url": mail.url}, {"url": inbox.webhook()}]
    assert [int(open_transports(**channel)[0].interval) for channel in channels] == [1, 3, 1, 2, 0]


def test_an_order_filled_in_200_pieces_gives_a_handful_of_messages(file, start, bybit, inbox):
    file["rules"].append({"when": {"partial_fill": {"window": "1s", "ceiling": "3s"}}})
    start()
    order = bybit.place(quantity="200")
    inbox.wait_for(bybit.fill(order, "1"))
    for _ in range(99):
        bybit.fill(order, "1")
    inbox.wait_for("Bought 100 of 200 BTC")
    for _ in range(100):
        bybit.fill(order, "1")
    inbox.wait_for("Bought 200 BTC")
    # This one waits out a window, so any progress alert of the first order would have come by then.
    other = bybit.place(quantity="9")
    inbox.wait_for(bybit.fill(other, "1"))
    inbox.wait_for("Bought 2 of 9", bybit.fill(other, "1"))
    assert len(inbox.containing(order)) <= 5
    assert inbox.containing(order)[-1].title == "Bought 200 BTC at 60,000 USDT"


def test_quiet_hours_and_mutes_hold_alerts_and_deliver_them_merged(file, start, bybit, inbox):
    now = datetime.now(UTC)
    file["timezone"] = "UTC"
    file["channels"]["hook"] = {
        "url": inbox.webhook(),
        "quiet_hours": f"{now - timedelta(hours=1):%H:%M}-{now + timedelta(hours=1):%H:%M}",
    }
    file["rules"] = [{"name": "calm", "when": "cancel"}, {"name": "loud", "when": "fill", "urgent": True}]
    bot = start()
    held = [bybit.cancel(bybit.place()) for _ in range(2)]
    settle(bybit, inbox)
    assert len(inbox.messages) == 1
    file["channels"]["hook"] = inbox.webhook()
    bot.write_rules(file)
    assert inbox.wait_for(*held).title == "2 held alerts: 2 cancelled · BTCUSDT"

    state = ("--state-dir", bot.state)
    assert "did you mean 'calm'" in cli("mute", "2h", "--rule", "clam", *state).stderr
    for scope, duration in ((["--account", "MAIN"], "2h"), (["--rule", "calm"], "2h"), ([], "2s")):
        assert cli("mute", duration, *scope, *state).exit_code == 0
        muted = bybit.cancel(bybit.place())
        settle(bybit, inbox)
        assert not inbox.containing(muted)
        if scope:
            assert "Muted: " in cli("status", *state).stdout
            cli("mute", "--lift", *state)
        inbox.wait_for(muted)


def test_a_recipient_keeps_its_queue_when_others_come_and_go(file, start, bybit, inbox):
    def chats(order):
        return sorted(message.payload["chat_id"] for message in inbox.containing(order))

    inbox.refuse = lambda message: 503 if message.payload["chat_id"] == 5 else None
    file["channels"] = {"phone": inbox.telegram("3/5")}
    bot = start()
    order = bybit.fill(bybit.place())
    wait_until(lambda: chats(order) == [3] and inbox.refusals)
    file["channels"] = {"phone": inbox.telegram("3")}
    bot.write_rules(file)
    wait_until(lambda: "alerts wait for phone (2)" in cli("status", "--state-dir", bot.state).stdout)
    assert cli("status", "--state-dir", bot.state).exit_code != 0
    assert bot.stop() == 0
    inbox.refuse, file["channels"] = lambda message: None, {"phone": inbox.telegram("1/2/3/5")}
    bot.write_rules(file)
    bot.start()
    bot.wait_until_caught_up()
    later = bybit.fill(bybit.place())
    wait_until(lambda: chats(later) == [1, 2, 3, 5])
    assert chats(order) == [3, 5]


def test_a_queue_that_format_1_shared_with_a_cc_reaches_both(file, start, mail, tmp_path):
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state" / DATABASE)) as db:
        db.executescript((ROOT / "tests/store/states/format-1.sql").read_text())
    file["channels"] = {"down": {"url": f"{mail.url}&cc=cc@example.test", "min_interval": 0}}
    start()

    def told():
        return sorted(m["To"] for m in mail.messages if m["Subject"] == "Bought 2 ETH at 12,000 BRL")

    wait_until(lambda: told() == ["cc@example.test", "me@example.test"])


def test_same_text_comes_once_silent_makes_no_sound_and_a_webhook_gets_the_fields(file, start, bybit, inbox):
    file["channels"]["phone"] = inbox.telegram()
    file["rules"] = [
        {"name": "all", "when": ["fill", "cancel"], "silent": True},
        {"name": "loud", "when": "fill", "urgent": True, "notify": "phone"},
    ]
    start()
    filled, cancelled = bybit.fill(bybit.place()), bybit.cancel(bybit.place())
    wait_until(lambda: len(inbox.containing(cancelled)) == 2)
    phone = [m.payload for m in inbox.messages if m.path.startswith("/bot")]
    assert [(each["text"][0], each["disable_notification"]) for each in phone] == [("🔼", False), ("🔔", True)]
    (hook,) = [m.payload for m in inbox.containing(filled) if m.path == "/hook"]
    assert (hook["rule"], hook["kind"], hook["account"], hook["type"]) == ("all", "fill", "main", "info")
    assert (hook["order"]["id"], hook["order"]["average_price"], hook["body"]) == (filled, "60000", hook["message"])
