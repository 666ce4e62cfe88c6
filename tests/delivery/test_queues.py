"""Workers on a real database and a loopback webhook, without the process around them."""

import itertools
import time

import pytest
from aiohttp import web

from alertbot.delivery import worker as worker_module
from alertbot.delivery.naming import former_name, name_queues, note_destinations, rename_channel, renamed_queues
from alertbot.model.alert import Alert, Ringing
from alertbot.net import Backoff
from alertbot.store.mutes import Mute, add_mute
from alertbot.store.queueing import enqueue
from tests.delivery.servers import hang_up
from tests.helpers import order


def test_urgent_alerts_and_health_notices_go_first_and_merge_only_with_each_other(rig):
    for number in range(400):
        rig.add(f"fill {number}")
    for number in range(3):
        rig.add(f"urgent {number}", urgent=True)
    rig.add("health", kind="health")
    rig.run_until(lambda: sum(map(len, rig.delivered)) == 404)
    assert rig.delivered[0] == ["urgent 0", "urgent 1", "urgent 2", "health"]
    assert [alert["title"] for alert in rig.server.requests[0][2]["alerts"]] == rig.delivered[0]


def test_a_summary_counts_the_orders_of_its_period_that_another_rule_has_told_of(rig):
    def fill(number, side, release, is_told_apart=False):
        traded = order(id=str(number), side=side, filled=2, average_price=100)
        usual = {"kind": "fill", "title": "t", "body": "b", "line": "l", "channels": ("c",), "created": 1}
        usual |= {"order": traded, "story": str(number)}
        summed = Alert(rule="grid", summary=True, held=True, not_before=release, **usual)
        enqueue(rig.db, [summed, Alert(rule="big", urgent=True, **usual)] if is_told_apart else [summed])

    fill(1, "sell", release=10, is_told_apart=True)
    fill(2, "sell", release=20, is_told_apart=True)
    fill(3, "buy", release=20)
    fill(4, "buy", release=20)
    rig.run_until(lambda: not rig.outbox.backlogs())
    totals, note = rig.server.last["message"].splitlines()
    assert "3 orders · bought 4 BTC · sold 2 BTC · net change +2 BTC" in totals
    assert note == "This includes 1 alert that came separately."


def test_urgent_progress_never_follows_the_closing_alert(rig):
    rig.add("progress", order=order(), urgent=True, merging=(60, 60), not_before=time.time() + 60)
    rig.add("closed", order=order(), closing=True)
    rig.run_until(lambda: ["closed"] in rig.delivered)
    assert rig.delivered == [["progress"], ["closed"]]


def test_an_alert_from_before_the_clock_was_put_back_is_due(rig):
    rig.add("waits", not_before=time.time() + 3600)
    rig.add("stepped", created=time.time() + 3600, not_before=time.time() + 3602)
    rig.run_until(lambda: rig.delivered)
    assert rig.delivered == [["stepped"]]


def test_a_403_for_one_text_sets_it_aside_even_if_the_answer_quotes_it(rig):
    def answer(request):
        return web.Response(status=403, text="no poison") if "poison" in str(rig.server.last) else web.Response()

    rig.server.answer = answer
    rig.add("poison")
    rig.add("good")
    rig.run_until(lambda: rig.delivered)
    assert (rig.delivered, rig.worker.parked, "--resend 1" in rig.aside[0]) == ([["good"]], False, True)


def test_a_receiver_that_never_answers_gets_three_copies_and_the_alert_is_kept(rig):
    rig.server.delay, transport = 5, rig.server.open("webhook", "?rto=0.1")
    transport.service.wait_longer = lambda most: None
    rig.add("fill")
    rig.run_until(lambda: len(rig.server.requests) >= 6, transport)
    assert [body["title"] for _, _, body in rig.server.requests].count("fill") == 3
    assert rig.outbox.backlogs()["c"].queued == 1


def test_copies_that_may_have_arrived_are_capped_logged_and_alike(rig, caplog):
    rig.server.answer = hang_up
    rig.add("fill")

    def enough():
        if rig.server.requests:
            rig.add("later")
        return len(rig.server.requests) >= 5

    rig.run_until(enough)
    titles = [body["title"] for _, _, body in rig.server.requests]
    assert titles[:5] == ["fill"] * 3 + ["alertbot is checking this channel"] * 2
    assert caplog.text.count("a copy of alert 1 may have arrived") == 3


def test_a_message_is_tried_once_more_before_it_is_blamed(rig):
    rig.server.answer = lambda request: web.Response(status=400 if len(rig.server.requests) == 1 else 200)
    rig.add("fill")
    rig.run_until(lambda: rig.delivered)
    assert (len(rig.server.requests), rig.aside) == (2, [])


def test_an_urgent_alert_cuts_a_back_off_short_once(rig, monkeypatch):
    monkeypatch.setattr(Backoff, "next", lambda self: 600)
    monkeypatch.setattr(worker_module, "LOOK_EVERY", 0.001)
    rig.server.answer = lambda request: web.Response(status=404)
    rig.add("fill")
    looks = itertools.count()

    def has_waited():
        if len(rig.server.requests) == 1 and rig.outbox.backlogs()["c"].queued == 1:
            rig.add("danger", urgent=True)
        return len(rig.server.requests) > 1 and next(looks) > 10

    rig.run_until(has_waited)
    assert [body["title"] for _, _, body in rig.server.requests] == ["fill", "danger"]


def test_a_send_that_runs_long_is_reported_and_awaited_but_not_started_again(rig, monkeypatch):
    monkeypatch.setattr(worker_module, "LONGEST_SEND", 0.05)
    rig.server.delay = 0.4
    rig.add("fill")
    rig.run_until(lambda: rig.delivered)
    assert (len(rig.server.requests), "no full answer" in rig.worker.last_error) == (1, True)


def test_sending_goes_on_without_repeats_while_the_store_takes_no_writes(rig):
    rig.add("one")
    rig.add("two")
    rig.db.execute("PRAGMA query_only = ON")

    def recorded():
        if len(rig.delivered) == 2:
            rig.db.execute("PRAGMA query_only = OFF")
        return not rig.outbox.backlogs()

    rig.run_until(recorded)
    assert rig.delivered == [["one"], ["two"]]


def test_a_queue_stays_with_its_recipient():
    memory = {}

    def names(recipients, waiting=()):
        return name_queues("m", [f"{each}@secret.test" for each in recipients], memory, waiting, {"m (3)"})

    assert names("abc") == ["m", "m (2)", "m (4)"]
    assert names("dcba") == ["m (5)", "m (4)", "m (2)", "m"]
    assert names("cd", waiting={"m"}) == ["m (4)", "m (5)"]
    assert names("cde", waiting={"m"})[-1] == "m (2)", "a newcomer gets nobody's alerts"
    assert names("cdfa", waiting={"m", "m (2)"})[2:] == ["m (2)", "m"], "a mended address does, and one that returns"
    assert "secret" not in memory["m"]


@pytest.mark.parametrize(
    ("name", "destination", "still_there", "former"),
    [
        ("mobile", "secret 1", [], "my phone"),
        ("My-Phone", "mended", [], "my phone"),
        ("mobile", "elsewhere", [], None),
        ("mobile", "secret 1", ["my phone"], None),
    ],
)
def test_a_channel_is_known_again_by_its_name_or_by_where_it_leads(name, destination, still_there, former):
    memory = {}
    name_queues("my phone", ["1", "2"], memory, (), ())
    note_destinations("my phone", ["secret 1", "secret 2"], memory)
    assert former_name(name, [destination], memory, [name, *still_there]) == former
    assert "secret" not in memory["my phone"]
    assert renamed_queues("my phone", name, memory) == {"my phone": name, "my phone (2)": f"{name} (2)"}
    rename_channel("my phone", name, memory)
    assert (list(memory), name_queues(name, ["2", "1"], memory, (), ())) == ([name], [f"{name} (2)", name])


def test_a_mute_on_a_symbol_holds_its_warning_and_its_all_clear_and_nothing_else(rig):
    add_mute(rig.db, Mute("symbol", "BTCUSDT", time.time() + 600))
    rig.add("warning", symbol="BTCUSDT", cause="x", ringing=Ringing())
    rig.add("over", all_clear=True, cause="x")
    rig.add("another", symbol="ETHUSDT")
    rig.add("budget")
    rig.run_until(lambda: ["budget"] in rig.delivered)
    assert rig.delivered == [["another"], ["budget"]]
