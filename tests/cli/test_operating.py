import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
from aiohttp import web

from alertbot.cli import main
from alertbot.testing import wait_until
from alertbot.testing.server import LoopbackServer
from tests.conftest import free_port
from tests.helpers import ROOT, cli, settle

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")


def get(url):
    try:
        with urllib.request.urlopen(url, timeout=10) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_status_history_metrics_and_json_logs(file, start, bybit, inbox):
    file["http"] = {"port": (port := free_port())}
    bot = start("--log-format", "json")
    state, base = ("--state-dir", bot.state), f"http://127.0.0.1:{port}"
    order = bybit.fill(bybit.place())
    wait_until(lambda: "hook: sent" in cli("history", *state, "--order", order, "--since", "1h").stdout)
    assert not cli("history", *state, "--account", "x' OR 1=1 --").stdout
    assert not cli("history", *state, "--until", "2020-01-01").stdout
    assert (cli("status", *state).exit_code, get(f"{base}/healthz")) == (0, (200, "ok\n"))
    metrics = get(f"{base}/metrics")[1].splitlines()
    assert {'alertbot_stream_up{account="main"} 1.0', 'alertbot_alerts_total{rule="ended"} 1.0'} <= set(metrics)
    assert 'alertbot_frame_to_sent_seconds_count{channel="hook"} 1.0' in metrics
    with bybit.unreachable():
        wait_until(lambda: cli("status", *state).exit_code == 1)
        assert get(f"{base}/healthz")[0] == 503
    assert bot.stop() == 0
    assert json.loads(cli("status", *state, "--json").stdout)["running"] is False
    assert "main: live" in [json.loads(line)["message"] for line in bot.log.splitlines()]


def test_dry_run_prints_and_record_can_be_replayed(start, bybit, inbox, tmp_path):
    bot = start("--dry-run", "--record", str(tmp_path / "frames.jsonl"), wait=False)
    wait_until(lambda: bybit.subscribers)
    bybit.fill(bybit.place())
    wait_until(lambda: "[hook] Bought 2 BTC" in bot.log)
    assert (bot.stop(), bot.state.exists(), inbox.messages) == (0, False, [])
    topics = [json.loads(line)["topic"] for line in (tmp_path / "frames.jsonl").read_text().splitlines()]
    assert topics == ["order", "execution", "order"]
    assert cli("replay", "-c", bot.rules_file, tmp_path / "frames.jsonl").stdout.startswith("[ended] Bought 2 BTC")


def test_doctor(file, bybit, inbox, tmp_path):
    def doctor():
        (tmp_path / "r.yaml").write_text(json.dumps(file))
        return cli("doctor", "-c", tmp_path / "r.yaml", "--send")

    assert (doctor().exit_code, len(inbox.containing("Test from alertbot"))) == (0, 1)
    bybit.clock_skew = 40
    bybit.key_facts |= {"readOnly": 0, "permissions": {"Wallet": ["Withdraw"]}, "deadlineDay": 3}
    file["accounts"]["wrong"] = bybit.account() | {"api_secret": "wrongSecret"}
    file["channels"]["phone"] = inbox.telegram(token="123456789:wrongToken")
    result = doctor()
    assert result.exit_code == 1
    for line in (
        "warn account main: the clock is 40.0 s behind",
        "ok   account main: logged in and subscribed",
        "FAIL account main: the key can trade and withdraw; replace it",
        "warn account main: the key expires in 3 d",
        "FAIL account wrong: REST read: Bybit turned the signature down; check api_secret",
        "FAIL channel phone: HTTP 401",
    ):
        assert line in result.stdout


class Proxy(LoopbackServer):
    """Notes what it is asked for, and forwards nothing."""

    def __init__(self):
        self.asked = []

    async def handle(self, request):
        self.asked.append(request.raw_path)
        return web.Response(status=502)


def test_a_proxy_serves_venues_and_never_loopback(file, start, bybit, inbox):
    far = {"ws_url": "wss://stream.venue.invalid/v5/private", "rest_url": "https://api.venue.invalid"}
    file["accounts"]["far"] = bybit.account() | far | {"catch_up_every": "0.3s"}
    with Proxy() as proxy:
        start(wait=False, env=dict.fromkeys(("https_proxy", "http_proxy", "ALL_PROXY"), proxy.url))
        wait_until(lambda: bybit.subscribers and bybit.requests and len(set(proxy.asked)) >= 2)
        settle(bybit, inbox)
        assert set(proxy.asked) == {"stream.venue.invalid:443", "api.venue.invalid:443"}


@contextmanager
def as_a_system_service(file):
    """Unprivileged, with read-only rules, a secret as a credential, and a notify socket of our own."""
    with tempfile.TemporaryDirectory() as name, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
        folder = Path(name)
        (folder / "etc").mkdir()
        (folder / "state").mkdir()
        (folder / "etc/SECRET").write_text(file["accounts"]["main"]["api_secret"])
        file["accounts"]["main"]["api_secret"] = "${SECRET}"
        (folder / "etc/rules.yaml").write_text(json.dumps(file))
        notices.bind(str(folder / "notify"))
        notices.settimeout(30)
        for path, mode in (
            (".", 0o755),
            ("etc/SECRET", 0o444),
            ("etc/rules.yaml", 0o444),
            ("etc", 0o555),
            ("notify", 0o777),
        ):
            (folder / path).chmod(mode)
        program = ["-m", "alertbot"]
        if os.geteuid() == 0:
            os.chown(folder / "state", 65534, 65534)
            program = [ROOT / "tests/unprivileged.py"]
        with (folder / "journal").open("w") as journal:
            stream = os.fstat(journal.fileno())
            env = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "1000000", "TZ": "UTC"}
            env |= {"STATE_DIRECTORY": str(folder / "state"), "CREDENTIALS_DIRECTORY": str(folder / "etc")}
            env |= {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
            command = [sys.executable, *program, "run", "-c", folder / "etc/rules.yaml"]
            process = subprocess.Popen(command, env=env, stderr=journal, cwd=folder)
        try:
            yield process, folder, iter(lambda: notices.recv(4096).decode(), None)
        finally:
            process.kill()
            process.wait()
            print((folder / "journal").read_text())
            (folder / "etc").chmod(0o755)


def test_the_notify_protocol_as_an_unprivileged_user(file, bybit, inbox, monkeypatch):
    bybit.refusing_sockets = True
    with as_a_system_service(file) as (process, folder, notices):
        assert next(notices) == "READY=1"
        bybit.refusing_sockets = False
        assert "STATUS=1 of 1 accounts live" in notices
        assert "WATCHDOG=1" in notices
        assert (folder / "state/alertbot.db").stat().st_uid != 0
        settle(bybit, inbox)
        monkeypatch.setattr("alertbot.store.folder.SYSTEM_FOLDER", folder / "state")
        assert "is running" in cli("status").stdout
        process.send_signal(1)
        assert any(notice.startswith("RELOADING=1") for notice in notices)
        assert "READY=1" in notices
        process.terminate()
        assert "STOPPING=1" in notices
        assert process.wait(30) == 0
        assert "<6>main: live" in (folder / "journal").read_text().splitlines()


@needs_systemd
@pytest.mark.parametrize("unit", ["alertbot.service", "user/alertbot.service"])
def test_the_units_verify(unit, tmp_path):
    text = (ROOT / "systemd" / unit).read_text()
    program = next(line for line in text.splitlines() if line.startswith("ExecStart=")).split("=")[1].split()[0]
    (tmp_path / "alertbot.service").write_text(text.replace(program, sys.executable))
    done = subprocess.run(
        ["systemd-analyze", "verify", "--recursive-errors=no", tmp_path / "alertbot.service"], capture_output=True
    )
    assert done.returncode == 0, done.stderr


@needs_systemd
def test_the_system_unit_is_hardened():
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=15", ROOT / "systemd/alertbot.service"]
    assert subprocess.run(command, capture_output=True).returncode == 0


def test_the_demo_shows_every_protocol_and_forwards_to_the_users_channel(inbox):
    result = cli("demo", "--notify", inbox.webhook())
    assert result.exit_code == 0
    for text in (
        "(Bybit)",
        "(Bybit V3)",
        "(BitMart)",
        "(Loopring)",
        "(Ripio)",
        "(OKX)",
        "rest cancelled",
        "High fee",
        "8.93% from liquidation",
        "Late: ",
        "net -1,052.24 USDT",
    ):
        assert text in result.stdout
    assert sum(message.text.count("· order ") for message in inbox.messages) == 13


@pytest.mark.parametrize("command", main.list_commands(None))
def test_each_commands_help_has_an_example(command):
    assert f"  alertbot {command}" in cli(command, "--help").stdout.partition("Example")[2]
