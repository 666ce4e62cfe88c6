"""Workers with open alerts, on a real database and loopback services."""

import time
from urllib.parse import parse_qs

import pytest
from aiohttp import web
from apprise.plugins import pagerduty

from alertbot.delivery import worker as worker_module
from alertbot.delivery.letter import Letter
from alertbot.delivery.selection import Selection
from alertbot.delivery.transport import open_transports
from alertbot.model.alert import Alert, Ringing
from alertbot.store.incidents import open_incidents
from alertbot.store.mutes import Mute, add_mute
from alertbot.store.queueing import enqueue


def passes(rig, cause):
    usual = {"rule": "", "kind": "all_clear", "body": "b", "line": "l", "channels": (), "silent": True}
    enqueue(rig.db, [Alert(title="Safe", created=time.time(), cause=cause, all_clear=True, **usual)])


@pytest.fixture
def pager(rig, monkeypatch):
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", rig.server.url)
    return open_transports(f"pagerduty://{'i' * 32}@{'k' * 20}")[0]


def test_an_alert_without_a_cause_repeats_nine_times_and_starves_no_other(rig):
    rig.add("stopped out", ringing=Ringing(0.0001))
    rig.add("fill")
    rig.run_until(lambda: rig.outbox.next_due("c") is None)
    assert rig.delivered.count(["stopped out"]) == 10
    assert rig.delivered.index(["fill"]) <= 2
    assert [body["message"] for _, _, body in rig.server.requests].count("Nobody has answered yet.\nb") == 9


@pytest.mark.parametrize("urgent", [True, False])
def test_a_mute_holds_an_escalation_unless_it_is_urgent(rig, urgent):
    rig.add("near", channels=(), urgent=urgent, ringing=Ringing(None, 0, ("c",)))
    add_mute(rig.db, Mute("all", "", time.time() + 60))
    queue = Selection("c", rig.outbox)
    assert bool(queue.next_message(rig.server.open("webhook").service, quiet=False)) == urgent
    assert queue.idle_for() == (0 if urgent else 1)


def test_a_long_wait_is_made_of_short_ones_so_that_a_suspend_cannot_stretch_it(rig):
    rig.add("cooling", not_before=time.time() + 600)
    queue = Selection("c", rig.outbox)
    assert (queue.next_message(rig.server.open("webhook").service, quiet=False), queue.idle_for()) == (None, 1)


@pytest.mark.parametrize(("muted", "told_by"), [(None, "loud"), ("loud", "silent")])
def test_of_two_rules_that_say_the_same_the_one_that_is_not_muted_speaks(rig, muted, told_by):
    usual = {"kind": "fill", "title": "t", "body": "b", "line": "l", "channels": ("c",), "created": time.time()}
    enqueue(rig.db, [Alert(rule="silent", silent=True, **usual), Alert(rule="loud", **usual)])
    add_mute(rig.db, Mute("rule", muted or "another", time.time() + 60))
    rig.run_until(lambda: not rig.outbox.backlogs())
    assert [body["rule"] for _, _, body in rig.server.requests] == [told_by]


def test_pushover_rings_by_itself_and_its_receipt_is_an_answer(rig):
    rig.server.answer = lambda request: web.json_response({"status": 1, "receipt": "r1", "acknowledged": 1})
    rig.add("near", urgent=True, cause="btc", ringing=Ringing(0.0001))
    transport = rig.server.open("pushover")
    transport.service.plugin.notify_url += "/1/messages.json"
    rig.run_until(lambda: len(rig.server.requests) == 3 and not rig.outbox.handles("c", 0), transport)
    form = {name: value for name, (value,) in parse_qs(rig.server.requests[0][2]).items()}
    assert (form["priority"], form["retry"], form["expire"]) == ("2", "30", "1500")
    receipts = ["/1/receipts/r1.json", f"/1/receipts/cancel_by_tag/{form['tags']}.json"]
    assert ([path for path, _, _ in rig.server.requests[1:]], open_incidents(rig.db, time.time())) == (receipts, [])
    transport.deliver(Letter("t", "b", urgent=True))
    assert parse_qs(rig.server.last)["priority"] == ["1"]


def test_pagerduty_gets_one_key_for_an_alert_and_its_repeats_and_a_resolve_that_is_retried(rig, pager, monkeypatch):
    monkeypatch.setattr("alertbot.delivery.follow_ups.RETRY_AFTER", 0)
    monkeypatch.setattr(worker_module, "LOOK_EVERY", 0.001)
    rig.add("near", cause="btc", ringing=Ringing(0.001))

    def actions():
        return [body["event_action"] for _, _, body in rig.server.requests]

    def is_resolved():
        if len(rig.delivered) >= 2:
            passes(rig, "btc")
        return actions().count("resolve") == 2 and not rig.outbox.backlogs()

    rig.server.answer = lambda request: web.Response(status=503 if actions().count("resolve") == 1 else 202)
    rig.run_until(is_resolved, pager)
    assert actions() == ["trigger"] * len(rig.delivered) + ["resolve"] * 2
    assert len({body["dedup_key"] for _, _, body in rig.server.requests}) == 1
    assert rig.server.requests[0][2]["payload"]["severity"] == "critical"


def test_pagerduty_is_woken_by_what_is_urgent_and_hears_of_a_troubles_end(rig, pager):
    rig.add("down", kind="health", urgent=True, cause="health down")
    rig.add("back", kind="health", urgent=True, cause="health down", all_clear=True)
    rig.add("big fill", urgent=True)
    rig.add("fill")
    rig.run_until(lambda: len(rig.delivered) == 4, pager)
    down, back, big, small = (body for _, _, body in rig.server.requests)
    assert [each["payload"]["severity"] for each in (down, big, small)] == ["critical", "critical", "info"]
    assert (back["event_action"], back["dedup_key"]) == ("resolve", down["dedup_key"])
    assert len({each["dedup_key"] for each in (down, big, small)}) == 3


def test_a_call_says_the_title_alone_and_none_is_made_for_good_news(rig):
    (phone,) = open_transports(f"twilio://AC{'a' * 32}:{'b' * 32}@15551230000/15551230001?method=call")
    phone.service.plugin.notify_call_url = rig.server.url
    rig.add("<2% from liquidation", body="order 5cf9\n" * 900, account="main", cause="btc", ringing=Ringing(60))
    passes(rig, "btc")
    rig.run_until(lambda: not rig.outbox.backlogs(), phone)
    said = "This is alertbot, on account main. &lt;2 percent from liquidation. Again: &lt;2 percent from liquidation."
    assert [parse_qs(body)["Twiml"] for _, _, body in rig.server.requests] == [
        [f"<Response><Say>{said}</Say></Response>"]
    ]


@pytest.mark.parametrize("commands", [True, False])
def test_telegram_has_buttons_only_where_a_press_is_heard(rig, commands):
    transport = rig.server.open("telegram")
    transport.service.takes_commands = commands
    rig.add("near", ringing=Ringing(60))
    rig.add("fill")
    rig.run_until(lambda: len(rig.delivered) == 2, transport)
    assert ["reply_markup" in body for _, _, body in rig.server.requests] == [commands, False]
