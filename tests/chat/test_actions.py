"""The commands that change something, on a real database."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from alertbot.chat.answers import answer
from alertbot.control.desk import Desk
from alertbot.model.alert import Alert, Ringing
from alertbot.model.identity import Identity, StoredAccount
from alertbot.store.database import open_for_service
from alertbot.store.folder import MemorySign
from alertbot.store.journal import Journal
from alertbot.store.queueing import enqueue
from tests.helpers import cli


@pytest.fixture
def desk(tmp_path):
    with closing(open_for_service(tmp_path / "alertbot.db")) as db:
        usual = {"rule": "near", "kind": "k", "body": "b", "line": None, "channels": (), "ringing": Ringing(60)}
        for coin, account in (("BTC", "main"), ("ETH", "grid")):
            about = {"title": f"Near {coin}", "account": account, "symbol": f"{coin}USDT"}
            enqueue(db, [Alert(created=time.time(), **about, **usual)])
        journal = Journal(db)
        journal.accounts.unsaved.add(StoredAccount("id", "main", Identity("bybit")))
        journal.notes("symbols:id").update(dict.fromkeys(("BTCUSDT", "BTCUSDC", "ETHUSDT"), "linear"))
        journal.commit()
    accounts = {name: {"venue": "bybit", "state": "live"} for name in ("main", "grid")}
    return Desk(
        tmp_path,
        SimpleNamespace(
            latest=lambda: {"time": time.time(), "accounts": accounts, "rules": ["grid", "fill 2"]},
            queues_in_memory=False,
        ),
    )


@pytest.mark.parametrize(
    ("argument", "subject", "minutes"),
    [
        ("1h 30m", "everything", 90),
        ("2h Main", "account main", 120),
        ("main 2 h", "account main", 120),
        ("eth 5m", "symbol ETHUSDT", 5),
        ("5m symbol btc/usdt", "symbol BTCUSDT", 5),
        ("5m fill 2", "rule fill 2", 5),
        ("fill 2 5m", "rule fill 2", 5),
        ("rule grid 5m", "rule grid", 5),
        ("5m --account grid", "account grid", 5),
    ],
)
def test_mute_takes_an_account_a_rule_or_a_symbol(desk, argument, subject, minutes):
    assert answer(desk, "mute", argument).title.startswith("Muted until")
    (mute,) = desk.status().mutes
    assert (mute.subject, round((mute.until - time.time()) / 60)) == (subject, minutes)


@pytest.mark.parametrize(
    ("argument", "advice"),
    [
        ("main", "how long"),
        ("2h mian", "'main'"),
        ("2h grid", "'rule grid'"),
        ("2h DOGE", "symbol 'DOGE'"),
        ("2h main BTC", "not for both"),
    ],
)
def test_a_doubtful_mute_mutes_nothing(desk, argument, advice):
    assert (advice in answer(desk, "mute", argument).lines[0], desk.status().mutes) == (True, [])


def test_unmute_with_a_name_leaves_the_other_mutes(desk):
    for argument in ("1h", "1h main"):
        answer(desk, "mute", argument)
    answer(desk, "unmute", "main")
    assert [mute.subject for mute in desk.status().mutes] == ["everything"]


def test_a_coin_is_muted_and_unmuted_in_each_of_its_symbols(desk):
    for argument in ("1h BTC", "1h ETH"):
        answer(desk, "mute", argument)
    assert [mute.name for mute in desk.status().mutes] == ["BTCUSDC", "BTCUSDT", "ETHUSDT"]
    answer(desk, "unmute", "btc")
    assert [mute.name for mute in desk.status().mutes] == ["ETHUSDT"]


@pytest.mark.parametrize(
    ("argument", "first_line", "still_open"),
    [
        ("btc", "Near BTC", [2]),
        ("grid", "Near ETH", [1]),
        ("main BTCUSDT", "Near BTC", [2]),
        ("main ETH", "No alert of main ETH is open.", [1, 2]),
        ("DOGE", "unknown account or symbol 'DOGE'", [1, 2]),
    ],
)
def test_ack_takes_an_account_a_symbol_or_both(desk, argument, first_line, still_open):
    assert answer(desk, "ack", argument).lines[0].startswith(first_line)
    assert [each.alert for each in desk.status().incidents] == still_open


def test_all_is_well_only_when_every_alert_is_acknowledged(desk, tmp_path):
    assert answer(desk, "status", "").title == "2 open alerts, not acknowledged"
    assert answer(desk, "ack", "all of it").title == "Nothing was acknowledged"
    assert answer(desk, "ack", "2").lines == ["Near ETH"]
    assert "Open: Near BTC" in cli("status", "--state-dir", tmp_path).stdout
    assert "not open: 2" in cli("ack", 2, "--state-dir", tmp_path).stderr
    assert cli("ack", "--state-dir", tmp_path).stdout == "Acknowledged alert 1: Near BTC\n"
    assert answer(desk, "status", "").title == "All is well"


def test_all_is_not_well_while_an_acknowledged_danger_stands(tmp_path):
    report = {"time": time.time(), "dangers": []}
    desk = Desk(tmp_path, SimpleNamespace(latest=lambda: report, queues_in_memory=False))
    usual = {"rule": "near", "kind": "k", "account": "main", "body": "b", "line": None, "channels": (), "cause": "BTC"}
    with closing(open_for_service(tmp_path / "alertbot.db")) as db:
        for title in ("2% away", "1% away"):
            enqueue(db, [Alert(title=title, created=time.time(), ringing=Ringing(60), **usual)])
            assert answer(desk, "status", "").lines[0].startswith(f"Open: {title}")
            assert desk.status().standing == []
            answer(desk, "ack", "")
            assert answer(desk, "status", "") == (
                "1 warning still standing",
                [f"Acknowledged, and still stands: {title} · main"],
            )
        assert "Acknowledged, and still stands: 1% away" in cli("status", "--state-dir", tmp_path).stdout
        report["dangers"] = [("BTC", "main", "near", "0.9% away", True), ("ETH", "main", "loss", "Open loss", False)]
        assert answer(desk, "status", "").lines == [
            "Acknowledged, and still stands: 0.9% away · main",
            "Still stands: Open loss · main",
        ]
        report["dangers"].pop()
        enqueue(db, [Alert(title="", created=time.time(), all_clear=True, **usual)])
        assert answer(desk, "status", "").title == "All is well"


@pytest.mark.parametrize("command", [["ack"], ["mute", "1h"]])
def test_the_command_line_changes_nothing_for_as_long_as_the_service_works_from_memory(desk, tmp_path, command):
    sign = MemorySign(tmp_path)
    sign.show(True)
    refused = cli(*command, "--state-dir", tmp_path)
    assert (refused.exit_code, refused.stdout, "works from memory" in refused.stderr) == (1, "", True)
    assert (len(desk.status().incidents), desk.status().mutes) == (2, [])
    sign.show(False)
    assert cli(*command, "--state-dir", tmp_path).exit_code == 0
