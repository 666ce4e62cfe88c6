import pytest

from alertbot import testing
from alertbot_hyperliquid.simulator import HyperliquidSimulator


@pytest.mark.wide
class TestHyperliquid(testing.VenueContract):
    simulator = HyperliquidSimulator
    proves_catch_up = True
    proves_look_up = True

    def test_refused_key(self, tmp_path):
        """There is no key. What is refused is an address that would pass for a quiet account."""
        with HyperliquidSimulator() as venue, testing.Receiver() as inbox:
            wrong = {"agent": venue.agent, "unused": "0x" + "0" * 40}
            accounts = {name: venue.account() | {"address": address} for name, address in wrong.items()}
            rules = {"accounts": accounts, "channels": {"hook": inbox.webhook()}, "rules": [{"when": "fill"}]}
            with testing.Bot(tmp_path, rules) as bot:
                inbox.wait_for("Account agent was refused", venue.address)
                inbox.wait_for("Account unused was refused", "no account at this address")
                assert "caught up" not in bot.log
