import json

from rich.cells import cell_len

from alertbot.cli.tables import print_table
from alertbot.testing import wait_until
from tests.helpers import cli

RELEASED_STATUS = {"running", "healthy", "pid", "state_dir", "problems", "accounts", "channels", "mutes"}
RELEASED_ALERT = {"id", "time", "account", "rule", "kind", "order_id", "title", "body", "deliveries"}


def widest(text):
    return max(map(cell_len, text.splitlines()))


def test_orders_positions_and_report_with_no_digest_and_no_rule_on_positions(file, start, bybit, inbox, monkeypatch):
    file["accounts"]["main"]["risk_every"] = "0.1s"
    bot = start()
    monkeypatch.setenv("STATE_DIRECTORY", str(bot.state))

    def ask(*arguments):
        return json.loads(cli(*arguments, "-c", bot.rules_file, "--json").stdout)

    resting = bybit.fill(
        bybit.place(quantity="123456789012", price="0.00001234", base="PEPE", market="spot"), "1000000"
    )
    inbox.wait_for(bybit.fill(bybit.place(quantity="0.2")))
    (listed,) = ask("orders")["orders"]
    assert (listed["id"], listed["price"], listed["trigger_price"]) == (resting, "0.00001234", None)
    report = ask("report", "--since", "1h")
    assert (report["figures"]["fills"], report["figures"]["volume"]["by_coin"]) == (2, {"USDT": "12012.34"})
    assert [doubt.split(" from ")[0] for doubt in report["doubts"]] == ["main: counted only"]

    for mark, distance in (("60000", "15"), ("68000", "25")):
        bybit.hold("long", "0.5", mark=mark, liquidation="51000")
        assert [each["distance"] for each in ask("positions")["readings"][0]["positions"]] == [distance]
    assert (set(ask("status")), set(ask("history"))) == (RELEASED_STATUS | {"incidents", "standing"}, RELEASED_ALERT)
    tables = {name: cli(name).stdout for name in ("status", "orders", "positions", "report", "history", "plugins")}
    assert [name for name, text in tables.items() if widest(text.replace(str(bot.state), "")) > 80] == []
    assert {"123,456,789,012", "0.00001234", resting} <= set(tables["orders"].split())

    assert "margin used" in tables["positions"]
    bybit.rest_status = lambda request: 404 if "wallet" in request.path else None
    wait_until(lambda: "margin used" not in cli("positions").stdout)
    bybit.rest_status = lambda request: 404 if "/position/" in request.path else None
    wait_until(lambda: ask("positions")["readings"][0]["trouble"])
    assert bot.stop() == 0
    assert "ago; the service is not running" in cli("positions").stdout
    assert "May be out of date: main: not seen since" in cli("orders").stdout
    other = bot.rules_file.with_name("other.yaml")
    other.touch()
    refused = cli("mute", "1h", "-c", other)
    assert (refused.exit_code, "give --state-dir" in refused.output, ask("status")["mutes"]) == (1, True, [])


def test_a_table_wraps_its_words_and_never_cuts_a_number(capsys):
    number = "1,234,567,890,123.456789"
    for columns in (2, 3, 5):
        print_table(["Text", *"ABCDE"[:columns]], [["日本語 \x1b[31m [bold]word " * 9, *[f"{number} BTC"] * columns]])
        text = capsys.readouterr().out
        assert widest(text) <= 80
        assert (text.split().count(number), text.count("[bold]word"), "\x1b" in text) == (columns, 9, False)
