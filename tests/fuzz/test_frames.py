"""A spoilt frame is read or skipped. What is read must not break the tracker, a rule or the wording."""

import inspect
import json
import re
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import strategies as st

from alertbot import Order, Trade, VenueError
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.pipeline.recorder import ACCOUNT_MARK
from alertbot.registry import Registry
from alertbot.testing import Bot, Receiver
from alertbot.tracking.tracker import Tracker
from alertbot.venues.venue import parse_frame
from benchmarks.chaos.venues import SIMULATORS, simulator
from tests.fuzz.damage import fuzz, lengths, odd_values, spoil_text, spoil_tree

KINDS = [
    *("fill", "partial_fill", "partial_cancel", "cancel", "reject", "expire", "placed", "triggered"),
    *("stop_loss", "take_profit", "liquidation"),
    {"fee_threshold": {"above": ["1 USDT", "0.01%"]}},
    {"fee_budget": {"above": "1 USDT", "per": "day"}},
    {"loss_budget": {"above": "$1", "per": "day"}},
    {"slippage": {"above": "0.1%"}},
    {"fill_rate": {"above": 1, "within": "1m"}},
    {"stale": {"after": "1s"}},
]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The rules, and each account's frames for a few orders, as the real process recorded them."""
    folder = tmp_path_factory.mktemp("recording")
    with ExitStack() as stack:
        venues = {name: stack.enter_context(simulator(name)) for name in SIMULATORS}
        inbox = stack.enter_context(Receiver())
        rules = [{"name": f"rule {number}", "when": kind} for number, kind in enumerate(KINDS)]
        rules.append({"name": "filtered", "when": "fill", "where": {"value": {"above": 5}, "symbol": "*"}})
        accounts = {name: venue.account() | {"requests_per_second": 500} for name, venue in venues.items()}
        file = {"accounts": accounts, "channels": {"hook": inbox.webhook()}, "rules": rules}
        bot = stack.enter_context(Bot(folder, file, flags=["--record", str(folder / "frames.jsonl")]))
        bot.wait_until_caught_up(90)
        for name, venue in venues.items():
            venue.cancel(venue.fill(venue.place("sell"), "0.5"))
            inbox.wait_for(venue.fill(venue.fill(venue.place(), "0.5")), name)
        bot.stop()
    frames = {}
    for line in (folder / "frames.jsonl").read_text().splitlines():
        if line.startswith(ACCOUNT_MARK):
            current = frames.setdefault(line.removeprefix(ACCOUNT_MARK), [])
        elif not line.startswith("#"):
            current.append(line)
    return load(bot.rules_file, Registry(), need_secrets=False).config, frames


def words_of(venue):
    """Every short string in the plugin's source, which takes in the fields and statuses that no simulator sends."""
    source = "".join(file.read_text() for file in sorted(Path(inspect.getfile(venue)).parent.glob("*.py")))
    return sorted(set(re.findall(r'"([\w.-]{1,30})"', source)))


def alerts_for(config, account, frames):
    venue_class, settings = config.accounts[account]
    venue, tracker, alerts, failures = venue_class(settings), Tracker(account), [], []
    matcher = build_matcher(config, lambda topic: {}, lambda rule, text: failures.append(f"{rule}: {text}"))
    for frame in frames:
        try:
            updates = parse_frame(venue, frame)
        except VenueError:
            continue
        for update in updates:
            if isinstance(update, Order | Trade) and (change := tracker.apply(update, time.time())):
                alerts += matcher.match(change, tracker)
    alerts += [alert for tick in tracker.ticks(time.time() + 60) for alert in matcher.match(tick, tracker)]
    assert not failures
    return [json.dumps(alert.as_json(), allow_nan=False) for alert in alerts]


@lengths
def test_spoilt_frames_among_valid_ones(recording, times):
    config, recorded = recording
    for account in SIMULATORS:
        assert alerts_for(config, account, recorded[account]), account
        fuzz(check_of(config, account, recorded[account]), 25 * times)


def check_of(config, account, valid):
    words = words_of(config.accounts[account][0])

    def check(draw):
        frames = list(valid)
        for index in draw(st.sets(st.integers(0, len(frames) - 1), min_size=1, max_size=4)):
            how = draw(st.sampled_from(["tree"] * 6 + ["text", "anything"]))
            if how == "tree":
                frames[index] = json.dumps(spoil_tree(draw, json.loads(valid[index]), words))
            else:
                frames[index] = (
                    spoil_text(draw, valid[index], '{}[]",\\') if how == "text" else json.dumps(draw(odd_values))
                )
        alerts_for(config, account, frames)

    return check
