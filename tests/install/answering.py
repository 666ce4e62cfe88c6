"""The guided start without a terminal, for tests of what it writes."""

from contextlib import contextmanager
from unittest.mock import patch

from alertbot.install import prompts
from alertbot.install.guide import guide

WEBHOOK = {"Where should": "Slack", "URL": "json://127.0.0.1:9/"}
BYBIT = {"Where do you": "bybit", "API key": "firstKey0001", "API secret": "firstSecret0001"}
BOT = {"Who places": "A bot"}
# Nothing is tried, but no file of a test names a real venue.
NOWHERE = {"ws_url": "ws://127.0.0.1:9/v5/private", "rest_url": "http://127.0.0.1:9"}


@contextmanager
def answering(answers):
    """Answers go by a question's first words, and a list gives one each time. Other questions get their default."""
    left = {start: list(given) if isinstance(given, list) else given for start, given in answers.items()}

    def answer(question):
        given = next((given for start, given in left.items() if question.startswith(start)), "")
        given = given.pop(0) if isinstance(given, list) else given
        if given is KeyboardInterrupt:
            raise KeyboardInterrupt
        return given

    def text(question, hidden=False, optional=False, check=lambda answer: None):
        given = answer(question)
        assert check(given) is None if given else optional, question
        return given

    def one_of(question, titles, default=None):
        given = answer(question)
        return next(key for key, title in titles.items() if title.startswith(given))

    def some_of(question, titles, ticked=(), optional=False):
        answer(question)
        return list(ticked)

    with patch.multiple(prompts, text=text, one_of=one_of, some_of=some_of, yes=lambda question, default: default):
        yield


def run_guide(folder, answers, addresses=NOWHERE, api_url=None, works=lambda: True):
    with answering(answers):
        return guide(folder / "rules.yaml", addresses, api_url, works)


def guide_to_telegram(folder, venue, telegram, answers=()):
    """With a simulated Bybit and Telegram. The bot is taken for the moment, so that the chat is asked for."""
    account = venue.account()
    keys = {"API key": account["api_key"], "API secret": account["api_secret"], "Bot token": telegram.token}
    telegram.conflict = True
    addresses = {key: account[key] for key in NOWHERE}
    assert run_guide(folder, BYBIT | keys | {"Chat id": "42"} | dict(answers), addresses, telegram.url)
    telegram.conflict = False
