import email
import email.policy
import logging
import os
import socket
from contextlib import ExitStack

import pytest
from aiosmtpd.controller import Controller
from hypothesis import HealthCheck, Phase, settings

from alertbot import redaction
from alertbot.testing import Bot, Receiver
from alertbot_bybit.simulator import BybitSimulator

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
# A mutant needs no smallest example.
settings.register_profile(
    "mutation", settings.get_profile("seeded"), phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "start" in getattr(item, "fixturenames", ()):
        item.add_marker("process")


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name in ("NOTIFY_SOCKET", "STATE_DIRECTORY", "CREDENTIALS_DIRECTORY"):
            monkeypatch.delenv(name)
    # A command that an earlier test ran in this process has set it.
    logging.getLogger("alertbot").setLevel(logging.NOTSET)
    # One test's key, such as "secret", must not be starred out of a later test's messages.
    monkeypatch.setattr(redaction, "_secrets", [])
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg"))


@pytest.fixture
def bybit():
    with BybitSimulator() as simulator:
        yield simulator


@pytest.fixture
def inbox():
    with Receiver() as receiver:
        yield receiver


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MailServer:
    def __init__(self):
        self.port, self.messages, self.answer = free_port(), [], "250 OK"
        self.url = f"mailto://127.0.0.1:{self.port}?from=bot@example.test&to=me@example.test"

    async def handle_DATA(self, server, session, envelope):
        if self.answer.startswith("250"):
            self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return self.answer


@pytest.fixture
def mail():
    server = MailServer()
    controller = Controller(server, hostname="127.0.0.1", port=server.port, server_hostname="mail.test")
    controller.start()
    yield server
    controller.stop()


@pytest.fixture
def file(bybit, inbox):
    """A rules file, as data, for a test to change before it starts the process."""
    return {
        "accounts": {"main": bybit.account() | {"requests_per_second": 1000}},
        "channels": {"hook": inbox.webhook()},
        "rules": [{"name": "ended", "when": ["fill", "partial_cancel", "cancel"]}],
    }


@pytest.fixture
def start(tmp_path, file):
    with ExitStack() as stack:

        def start(*flags, wait=True, env=None):
            bot = stack.enter_context(Bot(tmp_path, file, flags, env))
            stack.callback(lambda: print(bot.log))
            if wait:
                bot.wait_until_caught_up()
            return bot

        yield start
