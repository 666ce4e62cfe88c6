import subprocess
import sys

from alertbot.testing import Bot, Receiver
from alertbot_example.simulator import AcmeSimulator

RULE = {
    "when": "deposit",
    "where": {"coin": "BTC", "not": {"amount": {"below": 1}}},
    "title": "In: {{ deposit.amount }} {{ deposit.coin }}",
}


def test_a_deposit_is_told_once_and_is_caught_up_after_an_outage(tmp_path):
    with AcmeSimulator() as acme, Receiver() as inbox:
        acme.deposit("9", "BTC")
        file = {"accounts": {"main": acme.account()}, "channels": {"hook": inbox.webhook()}, "rules": [RULE]}
        with Bot(tmp_path, file) as bot:
            bot.wait_until_caught_up()
            acme.deposit("0.5", "BTC")
            acme.deposit("7", "ETH")
            acme.deposit("2", "BTC")
            assert "Amount: 2" in inbox.wait_for("In: 2 BTC").body
            bot.stop()
            acme.deposit("3", "BTC")
            bot.start()
            assert "Late" in inbox.wait_for("In: 3 BTC").body
        assert [message.title for message in inbox.messages] == ["In: 2 BTC", "In: 3 BTC"]


def test_a_deposit_can_be_an_example(tmp_path):
    (tmp_path / "rules.yaml").write_text(f"""
        accounts: {{main: {{venue: acme, token: t}}}}
        channels: {{hook: "json://127.0.0.1"}}
        rules: [{RULE}]
        examples:
          - {{deposit: {{coin: BTC, amount: 2}}, fires: deposit}}
          - {{deposit: {{coin: BTC, amount: 0.5}}}}
    """)
    tested = subprocess.run([sys.executable, "-m", "alertbot", "test"], cwd=tmp_path, capture_output=True, text=True)
    assert "Examples that hold: 2 of 2" in tested.stdout, tested.stdout + tested.stderr
