"""`.env` means the same to a command in a shell and to the service."""

import os
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alertbot.config.env_file import env_line, read_env_file
from alertbot.config.load import load
from alertbot.registry import Registry
from alertbot.service.watch import Watch
from tests.helpers import cli

RULES = """\
accounts: {main: {venue: bybit, api_key: k, api_secret: "${SECRET}"}}
channels: {hook: "json://127.0.0.1:9/"}
rules: [{when: fill}]
"""


@pytest.fixture
def rules(tmp_path, monkeypatch):
    monkeypatch.setattr("alertbot.config.unit.SYSTEM_UNITS", tmp_path / "system")
    (tmp_path / "system/alertbot.service.d").mkdir(parents=True)
    (tmp_path / "rules.yaml").write_text(RULES)
    with mock.patch.dict(os.environ):
        yield tmp_path / "rules.yaml"


def install_unit(rules, *lines, runs=None):
    text = "\n".join(["[Service]", f"ExecStart=/opt/alertbot/bin/alertbot run -c {runs or rules}", *lines])
    (rules.parent / "system/alertbot.service").write_text(text)


def secret(rules):
    return load(rules, Registry(), True).config.accounts["main"].settings.api_secret.get_secret_value()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_copy_that_systemd_hands_over_reads_like_the_file(rules, tmp_path, encoding):
    (tmp_path / ".env").write_text("export SECRET=right  # read-only\r\n", encoding)
    in_a_shell = secret(rules)
    (tmp_path / ".env").rename(tmp_path / "system/dotenv")
    os.environ["CREDENTIALS_DIRECTORY"] = str(tmp_path / "system")
    assert in_a_shell == secret(rules) == "right"


def test_a_shell_sees_the_credentials_of_the_unit_that_runs_these_rules(rules, tmp_path):
    (tmp_path / ".env").write_text("SECRET=stale\n")
    (tmp_path / "own").write_text("fresh\n")
    drop_in = tmp_path / "system/alertbot.service.d/override.conf"
    drop_in.write_text(f"[Service]\nLoadCredential=SECRET:{tmp_path}/own\n#LoadCredential=SECRET:{rules}\n")
    install_unit(rules)
    assert secret(rules) == "fresh"
    install_unit(rules, 'Environment=A=1 "SECRET=in the unit"')
    assert secret(rules) == "in the unit"
    install_unit(rules, runs=tmp_path / "other.yaml")
    assert secret(rules) == "stale"


@pytest.mark.parametrize(
    ("text", "warned"),
    [("SECRET=a # b", True), ("export SECRET=a", True), ("\ufeffSECRET=a", True), ("# b\nSECRET='a # b'\r\n", False)],
)
def test_a_line_that_an_older_unit_reads_differently_gets_a_warning(rules, tmp_path, text, warned):
    (tmp_path / ".env").write_text(text)
    assert "warning" not in cli("check", "-c", rules).stderr
    install_unit(rules, f"EnvironmentFile=-{tmp_path}/.env")
    assert (".env:1:1: warning: the installed unit" in cli("check", "-c", rules).stderr) == warned


def test_a_comment_is_no_value(tmp_path):
    (tmp_path / ".env").write_text("SECRET=  # paste it here\nOTHER=#kept\n")
    assert read_env_file(tmp_path / ".env").values == {"OTHER": "#kept"}


def test_certificates_and_proxies_apply_to_the_process_but_secrets_stay_out_of_it(rules, tmp_path):
    (tmp_path / ".env").write_text("SECRET=s\nSSL_CERT_FILE=/own.pem\nHTTPS_PROXY=http://127.0.0.1:9\nNO_PROXY=a\n")
    os.environ.pop("SSL_CERT_FILE", None)
    os.environ["NO_PROXY"] = "b"
    cli("check", "-c", rules)
    found = [os.environ.get(name) for name in ("SECRET", "SSL_CERT_FILE", "HTTPS_PROXY", "NO_PROXY")]
    assert found == [None, "/own.pem", "http://127.0.0.1:9", "b"]


@given(st.text("ab'\"\\#$= {}né\n", min_size=1).filter(lambda text: text == text.strip()))
def test_a_written_value_is_read_back(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "written.env"
    path.write_text(env_line("A", value) + env_line("B", "it's"), "utf-8")
    assert read_env_file(path).values == {"A": value, "B": "it's"}


def test_a_file_that_only_systemd_can_read_needs_a_restart_when_saved(rules, tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("SECRET=old\n")
    monkeypatch.setattr("alertbot.service.watch.is_readable", lambda path: False)
    watch = Watch(rules)
    rules.write_text(RULES + "# saved\n")
    assert watch.needs_restart() is None
    (tmp_path / ".env").write_text("SECRET=newer\n")
    assert "systemctl restart alertbot" in watch.needs_restart()


def test_a_saved_value_takes_effect_or_is_named_as_needing_a_restart(file, start, inbox, tmp_path):
    file["channels"]["hook"] = "${HOOK}"
    (tmp_path / ".env").write_text(f"HOOK={inbox.webhook('old')}\nHELD=1\n")
    start(env={"HELD": "1"})
    (tmp_path / ".env").write_text(f"HOOK={inbox.webhook('new')}\nHELD=2\nSSL_CERT_DIR=/none\n")
    notice = inbox.wait_for("A restart is needed", "keeps its old HELD, SSL_CERT_DIR until")
    assert notice.path == "/new"


def test_a_nul_is_refused_at_its_line(tmp_path):
    (tmp_path / ".env").write_text("GOOD=1\nBAD=a\0b\n")
    found = read_env_file(tmp_path / ".env")
    assert (found.values, [fault.line for fault in found.faults]) == ({"GOOD": "1"}, [2])
