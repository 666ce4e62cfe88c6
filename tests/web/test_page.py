import base64
import http.client
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import pytest
from msgspec.structs import replace

from alertbot.chat.answers import answer
from alertbot.control.desk import Desk
from alertbot.control.totals import Totals
from alertbot.model.risk import Position
from alertbot.testing import wait_until
from alertbot.text.tally import Sum, figures_of
from alertbot.web.charts import MOST_COINS, dollar_rates, measure
from alertbot.web.gauge import gauge_of
from tests.conftest import free_port
from tests.helpers import cli, reload

TOKEN = "a-long-token-for-the-page-é"
MARKUP = '<img src=x onerror="document.title=1">'


def get(port, path="/", method="GET", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        reply.text = reply.read().decode()
        return reply


def words(port, path="/"):
    body = get(port, path).text.partition("<main>")[2].partition("</main>")[0]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def test_the_page_shows_trading_as_text_and_pages_the_orders(file, start, bybit, inbox):
    file["http"] = {"port": (port := free_port()), "page": True}
    file["rules"][0]["title"] = "Done {{ order.client_id }}"
    bybit.hold("long", "0.5", mark="60000", liquidation="51000", entry=Decimal("59833.33333333"))
    start()
    resting = [bybit.place(quantity="0.1", price=str(50_000 + number)) for number in range(30)]
    inbox.wait_for(bybit.fill(bybit.place(quantity="0.2", client_id=MARKUP)))
    wait_until(lambda: "hook sent" in words(port))
    first, second = words(port), words(port, "/?page=2")
    for expected in ("Watching", "15% from liquidation", "Volume 12,000 USDT", "Fees 2.4 USDT", "Open orders · 30"):
        assert expected in first
    assert re.search(r"main : read \d+ s ago.* Entry 59,\d{3}\.\d\d? Mark", first)
    assert all((order in first) != (order in second) for order in resting)
    assert "Page 2 of 2" in words(port, "/?page=999")
    reply = get(port)
    assert "Done &lt;img src=x" in reply.text
    assert "<img" not in reply.text
    assert reply.getheader("Content-Security-Policy").startswith("default-src 'none'")
    assert [get(port, "/?page=x").status, get(port, method="POST").status] == [400, 405]
    with bybit.unreachable():
        wait_until(lambda: "May be out of date: main: not seen since" in words(port))
        assert "Watching" not in words(port)


def test_the_page_is_off_until_asked_for_and_then_guarded(file, start):
    file["http"] = {"port": (port := free_port())}
    bot = start("--log-level", "debug", env={"PAGE_TOKEN": TOKEN})
    assert get(port).status == 404
    file["http"]["page"] = True
    reload(bot, file)
    ours, foreign = ["localhost:8080", "[::1]:80", "127.0.0.1"], ["bot.example", "localhost.example", "192.0.2.1", ""]
    assert [get(port, Host=host).status for host in ours + foreign] == [200] * 3 + [403] * 4

    file["http"] |= {"token": "${PAGE_TOKEN}", "names": "Bot.example"}
    reload(bot, file)
    basic = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    for wrong in ("", "Bearer", f"Bearer {TOKEN[:-1]}", "Basic !", "Basic é", f"Other {basic}"):
        refused = get(port, Authorization=wrong)
        assert (refused.status, "main" in refused.text) == (401, False)
    assert get(port, Authorization=f"Bearer {TOKEN}".encode()).status == 200
    assert get(port, Authorization=f"Basic {basic}", Host="bot.example").status == 200
    assert get(port, Authorization=f"Basic {basic}", Host="other.example").status == 403
    assert [get(port, path, Host="other.example").status for path in ("/healthz", "/metrics")] == [200, 200]
    with socket.create_connection(("127.0.0.1", port)) as garbled:
        garbled.sendall(f"GET / HTTP/1.1\r\nAuthorization: Basic {basic}\x01\r\n\r\n".encode())
        assert b" 400 " in garbled.recv(100)
    assert bot.stop() == 0
    assert [secret for secret in (TOKEN[:-1], basic[:30]) if secret.encode() in bot.everything_written()] == []


@pytest.mark.parametrize(
    ("section", "fault"),
    [
        ("page: true, host: 0.0.0.0", "add 'token:"),
        ("page: true, names: bot.example", "add 'token:"),
        ("page: true, token: short-one", "16 or more"),
        ("names: 'https://bot.example'", "only the name"),
        ("page: true, host: 0.0.0.0, token: '${NOT_SET_HERE}'", None),
        ("page: true, host: '::1'", None),
        ("host: 0.0.0.0", None),
    ],
)
def test_a_page_that_other_machines_can_reach_needs_a_token(tmp_path, section, fault):
    head = "accounts: {main: {venue: bybit, api_key: '${K}', api_secret: '${S}'}}\nchannels: {hook: '${URL}'}\n"
    (tmp_path / "r.yaml").write_text(f"{head}rules: [{{when: fill}}]\nhttp: {{port: 9464, {section}}}\n")
    result = cli("check", "-c", tmp_path / "r.yaml")
    assert result.exit_code == (2 if fault else 0), result.output
    assert (fault or "") in result.output
    assert "short-one" not in result.output


def day(doubts=(), **sums):
    stated = {name: Sum({coin: Decimal(each) for coin, each in coins.items()}, True) for name, coins in sums.items()}
    return Totals(0, 1, replace(figures_of([]), **stated), [], 0, 1, list(doubts))


def test_each_coin_has_a_chart_of_its_own_and_losses_hang_below_the_line():
    days = [day(profit={"USDT": 30, "BTC": 1, "ETH": 1, "SOL": 1}), day(["not seen"], profit={"USDT": -10}), day()]
    profit = measure("profit", days, dollar_rates([]))
    usdt = profit.charts[0]
    assert (usdt.coin, usdt.total, len(profit.charts), profit.others) == ("USDT", 20, MOST_COINS, {"SOL": 1})
    assert [(bar.top, bar.height, bar.partial) for bar in usdt.bars] == [(0, 75, False), (75, 25, True), (75, 0, False)]


@pytest.mark.parametrize(
    ("fees", "rates", "charted"),
    [
        ({"ADA": "0.02", "BTC": "0.0000001", "DOGE": "0.3", "USDT": 333}, {}, ["USDT"]),
        ({"ADA": "0.02", "BRL": 333}, {}, ["BRL"]),
        ({"BNB": 2, "USDT": "0.5"}, {"BNB": Decimal(600)}, ["BNB"]),
        ({"BNB": 2}, {}, ["BNB"]),
    ],
)
def test_dust_gets_no_chart(fees, rates, charted):
    found = measure("fees", [day(fees=fees, volume={"BRL": 1})], dollar_rates([]) | rates)
    assert ([chart.coin for chart in found.charts], set(found.others)) == (charted, set(fees) - set(charted))


def test_the_curve_adds_up_the_net_of_the_coins_that_earn():
    days = [day(net={"USDT": 30, "BNB": -1}, profit={"USDT": 31}), day(net={"USDT": -40}), day()]
    (curve,) = measure("net", days, dollar_rates([])).charts
    assert (curve.baseline, [(bar.so_far, bar.level) for bar in curve.bars]) == (75, [(30, 0), (-10, 100), (-10, 100)])


@pytest.mark.parametrize(
    ("entry", "mark", "liquidation", "gauge"),
    [
        (60_000, 60_000, 57_000, (100, "warn")),
        (60_000, 58_500, 57_000, (50, "bad")),
        (60_000, 56_000, 57_000, (0, "bad")),
        (60_000, 70_000, 57_000, (100, "good")),
        (60_000, 42_000, 30_000, (40, "warn")),
        (None, 60_000, 57_000, (10, "bad")),
        (None, 60_000, 30_000, (100, "good")),
        (60_000, 60_000, None, None),
    ],
)
def test_the_gauge_is_full_as_a_position_opens_and_red_only_in_danger(entry, mark, liquidation, gauge):
    prices = {"entry_price": entry, "mark_price": mark, "liquidation_price": liquidation}
    stated = {name: Decimal(price) for name, price in prices.items() if price}
    assert gauge_of(Position(symbol="BTCUSDT", market="linear", side="long", size=Decimal(1), **stated)) == gauge


@pytest.mark.wide
def test_the_verdict_follows_the_accounts_and_all_is_said_in_the_users_words(file, start, bybit, inbox):
    file |= {"http": {"port": (port := free_port()), "page": True}, "locale": "de_DE"}
    file["accounts"]["main"]["risk_every"] = "1s"
    file["rules"] = [
        {"when": {"near_liquidation": {"within": "17.5%"}}, "repeat": "1h"},
        {"when": "fill"},
        {"when": "fill"},
    ]
    bot = start()
    wait_until(lambda: "Watching" in words(port))
    assert "No trades have been seen. Counted from" in words(port)
    assert not re.search(r"\?|or more", words(port))
    bybit.margin_used = Decimal("12.5")
    bybit.hold("long", "0.5", mark="60480", liquidation="51000")
    inbox.wait_for("from liquidation")
    inbox.wait_for(bybit.fill(bybit.place()))
    wait_until(lambda: re.search(r"Not sent to hook: alert \d+ told the same", words(port)))
    said = wait_until(lambda: "used 12,5%" in (text := words(port)) and text)
    assert "15,7% from liquidation" in said and not re.search(r"\d\.\d+ ?%", said)
    assert said.index("main : read") < said.index("BTCUSDT long")
    assert re.search("Needs attention 15,7% from liquidation.* not acknowledged", said)
    assert answer(Desk(bot.state), "ack", "main").title == "Acknowledged 1 alert"
    wait_until(lambda: re.search("A warning stands 15,7% from liquidation.* Acknowledged, and still", words(port)))
    bybit.hold("long", "0.5", mark="60480", liquidation="30000")
    wait_until(lambda: "Watching" in words(port))
    bybit.rest_status = lambda request: 404 if "/position/" in request.path else None
    wait_until(lambda: re.search("(Not all seen|Needs attention).*bybit positions not read", words(port)))
    bybit.rest_status = lambda request: None
    with bybit.unreachable():
        wait_until(lambda: "cannot connect to" in words(port) or "HTTP 5" in words(port))
        assert not re.search("Error|Errno|Watching|bybit live|polled meanwhile", words(port))


@pytest.mark.wide
def test_the_demo_keeps_its_page_open_until_it_is_interrupted():
    command = [sys.executable, "-m", "alertbot", "demo", "--page"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            port = next(int(found[1]) for line in demo.stdout if (found := re.search(r"at http://[\d.]+:(\d+)/", line)))
            wait_until(lambda: "ETHUSDT short 4" in words(port))
        finally:
            demo.send_signal(signal.SIGTERM)
        assert demo.wait(30) == 0
    with pytest.raises(ConnectionRefusedError):
        get(port)
