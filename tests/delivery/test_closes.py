"""A fill and the close that it caused are one message, whoever wrote their words."""

import time
from decimal import Decimal

import pytest

from alertbot import RoundTrip
from alertbot.model.alert import Alert
from alertbot.store.mutes import Mute, add_mute
from alertbot.store.queueing import enqueue
from tests.helpers import order

TRIP = RoundTrip(id="t", symbol="BTCUSDT", market="linear", side="long", size=Decimal(2), closed=1)


def alert(title, body, own, **fields):
    usual = {"rule": title, "line": title, "channels": ("c",), "created": time.time(), "story": "s", "round_trip": TRIP}
    return Alert(title=title, body=body, in_own_words=own, **usual | fields)


def fill(title="Sold", own=False):
    return alert(title, "main\nvalue", own, kind="fill", order=order(filled=2))


def close(title="Closed", own=False, **fields):
    return alert(title, "main\nnet", own, kind="position_closed", **fields)


@pytest.mark.parametrize(
    ("alerts", "messages"),
    [
        ([fill(), close()], ["Sold main value"]),
        ([fill(own=True), close()], ["Sold main value Closed net"]),
        ([fill(), close(own=True)], ["Sold main value Closed net"]),
        ([fill(), close(), close("Mine", own=True)], ["Sold main value Mine net"]),
        ([fill(), fill("Mine", own=True), close()], ["Sold main value", "Mine main value"]),
        ([fill(), close(own=True, story="another")], ["Sold main value", "Closed main net"]),
        ([fill("Muted"), close(own=True)], ["Closed main net"]),
    ],
)
def test_no_words_of_a_template_are_lost(rig, alerts, messages):
    add_mute(rig.db, Mute("rule", "Muted", time.time() + 600))
    enqueue(rig.db, alerts)
    rig.run_until(lambda: not any(backlog.queued for backlog in rig.outbox.backlogs().values()))
    payloads = [request[2] for request in rig.server.requests]
    assert [" ".join([each["title"], *each["message"].splitlines()]) for each in payloads] == messages
    assert [each.held for each in rig.outbox.backlogs().values()] == [1] * (alerts[0].rule == "Muted")


def test_a_webhook_gets_the_fields_of_the_fill_and_a_list_of_both(rig):
    enqueue(rig.db, [fill(), close(own=True)])
    rig.run_until(lambda: rig.delivered)
    payload = rig.server.requests[0][2]
    assert (payload["kind"], [each["kind"] for each in payload["alerts"]]) == ("fill", ["fill", "position_closed"])
