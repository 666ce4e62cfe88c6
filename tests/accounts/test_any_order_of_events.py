"""Renames, restarts, clock steps and outages in any order, against the real process."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from alertbot.testing import Bot, Receiver, wait_until
from alertbot_bybit.simulator import BybitSimulator
from benchmarks.clock import SteppedClock
from tests.helpers import mentions, settle, wait_for_catch_up

STEPS = st.sampled_from([0, 420, -420, 40 * 86400, -40 * 86400])


class Trading(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.venue, self.inbox = self.stack.enter_context(BybitSimulator()), self.stack.enter_context(Receiver())
        folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        self.clock, self.name, self.filled = SteppedClock(folder), "main", []
        self.bot = self.stack.enter_context(Bot(folder, self.file(), env=self.clock.env))
        self.bot.wait_until_caught_up()
        self.resting = self.venue.place()

    def file(self):
        account = self.venue.account() | {"requests_per_second": 1000, "catch_up_every": "1s"}
        return {"accounts": {self.name: account}, "channels": {"hook": self.inbox.webhook()}, "rules": {"when": "fill"}}

    def trade(self):
        """After every event, so that each state meets both a known order and a new one."""
        self.filled += [self.venue.fill(self.resting), self.venue.fill(self.venue.place())]
        self.resting = self.venue.place()

    def start(self):
        starts = self.bot.log.count("started, with")
        self.bot.start()
        wait_until(lambda: self.bot.log.count("started, with") > starts)

    @property
    def is_running(self):
        return self.bot.process.poll() is None

    @rule(name=st.sampled_from(["main", "Main", "other"]), new_key=st.booleans())
    def rename(self, name, new_key):
        self.name = name
        self.venue.api_key += "x" * new_key
        self.bot.write_rules(self.file())
        self.trade()

    @rule()
    def stop_or_start(self):
        self.bot.stop() if self.is_running else self.start()
        self.trade()

    @rule(offset=STEPS)
    def step_the_clock(self, offset):
        self.clock.set(offset)
        self.trade()

    @rule(down=st.booleans())
    def outage(self, down):
        self.venue.refusing_sockets = down
        self.venue.rest_status = lambda request: 503 if down else None
        self.venue.cut()
        self.trade()

    @rule(seconds=st.sampled_from([600, 86400]))
    def sleep(self, seconds):
        self.venue.freeze()
        self.trade()
        self.venue.clock_skew += seconds
        self.clock.set(self.clock.offset + seconds)

    @precondition(lambda self: self.is_running and not self.venue.refusing_sockets)
    @rule()
    def let_it_catch_up(self):
        self.inbox.wait_for(self.venue.fill(self.venue.place()), timeout=60)

    def teardown(self):
        with self.stack:
            self.outage(down=False)
            if self.is_running:
                self.bot.stop()
            self.start()
            wait_for_catch_up(self.bot, self.name)
            settle(self.venue, self.inbox)
            counts = {order: mentions(self.inbox, order) for order in self.filled}
            assert {order: count for order, count in counts.items() if count != 1} == {}


@pytest.mark.parametrize("runs", [2, pytest.param(15, marks=[pytest.mark.wide, pytest.mark.timeout(900)])])
def test_no_fill_is_lost_or_repeated(runs):
    budget = settings(
        max_examples=runs, stateful_step_count=14, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Trading, settings=budget)
