"""`alertbot service install`, into scratch folders and with stand-ins for systemctl and loginctl."""

import os
import pwd
import shutil
import subprocess
import sys

import pytest

from alertbot.config.unit import given_by_unit
from alertbot.install import reach
from alertbot.testing.telegram import TelegramSimulator
from tests.helpers import ROOT, cli

ANALYZE = shutil.which("systemd-analyze")


class Machine:
    def __init__(self, root):
        self.bin, self._log = root / "bin", root / "calls"
        self.system_unit = root / "system/alertbot.service"
        self.user_unit = root / "config/systemd/user/alertbot.service"
        self.rules = root / "my 100% $rules/rules.yaml"
        self.bin.mkdir()
        self._log.touch()
        self.refuse("nothing")
        cli("init", self.rules.parent)
        secrets = f"BYBIT_API_KEY=k\nBYBIT_API_SECRET=s\nTELEGRAM_TOKEN={TelegramSimulator.token}\nTELEGRAM_CHAT=42\n"
        self.rules.with_name(".env").write_text(secrets)

    def refuse(self, word):
        for name in ("systemctl", "loginctl"):
            refusal = f'case "$*" in *{word}*) echo "no {word}" >&2; exit 1;; esac'
            (self.bin / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {self._log}\n{refusal}\n')
            (self.bin / name).chmod(0o755)

    def install(self, *flags):
        return cli("service", "install", "-c", self.rules, *flags)

    @property
    def calls(self):
        return [line for line in self._log.read_text().splitlines() if " show " not in line]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr("alertbot.config.unit.SYSTEM_UNITS", tmp_path / "system")
    monkeypatch.setattr("alertbot.cli.service.LINGERING", tmp_path / "linger")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return Machine(tmp_path)


def test_a_user_unit_is_written_started_and_kept_running(machine):
    assert machine.install("--user").exit_code == 0
    assert machine.user_unit.read_text() == machine.install("--user", "--print").stdout
    started = [f"systemctl --user {step}" for step in ("daemon-reload", "enable alertbot", "restart alertbot")]
    assert machine.calls[:3] == started
    assert machine.calls[3].startswith("loginctl enable-linger")


def test_a_system_unit_hands_over_the_env_file_beside_its_rules(machine, monkeypatch):
    monkeypatch.setattr("alertbot.cli.service.obstacles", lambda rules_file: [])
    assert machine.install().exit_code == 0
    assert machine.system_unit.stat().st_mode & 0o777 == 0o644
    assert given_by_unit(machine.rules).credentials == {"dotenv": machine.rules.with_name(".env")}
    assert machine.calls[-1] == "systemctl restart alertbot"


@pytest.mark.skipif(not ANALYZE, reason="systemd-analyze is not installed")
@pytest.mark.parametrize("flags", [[], ["--user"]])
def test_the_printed_unit_verifies_and_nothing_else_happens(machine, tmp_path, flags):
    (tmp_path / "alertbot.service").write_text(machine.install("--print", *flags).stdout)
    done = subprocess.run(
        [ANALYZE, "verify", "--recursive-errors=no", tmp_path / "alertbot.service"], capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert (machine.calls, machine.system_unit.exists(), machine.user_unit.exists()) == ([], False, False)


def test_a_unit_that_differs_is_replaced_only_when_asked_and_then_kept(machine):
    machine.user_unit.parent.mkdir(parents=True)
    for number in (1, 2):
        machine.user_unit.write_text(f"mine {number}")
        assert "--replace" in machine.install("--user").stderr
        assert machine.user_unit.read_text() == f"mine {number}"
        assert machine.install("--user", "--replace").exit_code == 0
    assert [path.read_text() for path in sorted(machine.user_unit.parent.glob("*.old*"))] == ["mine 1", "mine 2"]
    assert "up to date" in machine.install("--user").stdout


@pytest.mark.parametrize(
    ("refused", "status", "words"),
    [
        ("show", 0, "The remaining steps:\n  systemctl --user daemon-reload"),
        ("restart", 1, "no restart\nThe log says why: journalctl"),
        ("linger", 0, "stops when you log out, until you run: sudo loginctl enable-linger"),
    ],
)
def test_a_step_that_fails_is_not_called_done(machine, refused, status, words):
    machine.refuse(refused)
    result = machine.install("--user")
    assert (result.exit_code, words in result.output, "at each boot" in result.output) == (status, True, False)


def test_there_is_no_warning_of_logging_out_when_lingering_is_on_already(machine, tmp_path):
    machine.refuse("linger")
    (tmp_path / "linger").mkdir()
    (tmp_path / "linger" / pwd.getpwuid(os.getuid()).pw_name).touch()
    said = machine.install("--user").output
    assert ("at each boot" in said, "log out" in said) == (True, False)


def test_nothing_is_started_on_a_faulty_or_missing_file(machine):
    machine.rules.with_name(".env").unlink()
    assert "${BYBIT_API_KEY} is not set" in machine.install("--user").stdout
    machine.rules.write_text("bogus: 1\n")
    assert machine.install("--user").exit_code == 2
    machine.rules.unlink()
    assert "alertbot init" in machine.install("--user").stdout
    assert machine.calls == []


def test_a_system_service_is_refused_what_its_sandbox_hides(machine, monkeypatch, tmp_path):
    monkeypatch.setattr(reach, "HIDDEN", (str(tmp_path),))
    result = machine.install()
    assert (result.exit_code, machine.system_unit.exists()) == (1, False)
    assert f"cannot see {machine.rules}; add --user" in result.stderr


def test_files_made_under_a_strict_umask_are_named_with_their_remedy(machine, monkeypatch, tmp_path):
    (venv := tmp_path / "venv").mkdir()
    (venv / "module.py").touch()
    for path, mode in ((venv, 0o755), (venv / "module.py", 0o640), (machine.rules, 0o640)):
        os.chmod(path, mode)
    monkeypatch.setattr(reach, "HIDDEN", ())
    monkeypatch.setattr(sys, "prefix", str(venv))
    refusal = machine.install().stderr
    assert f"sudo chmod -R a+rX {venv}\n" in refusal
    assert f"sudo chmod a+r '{machine.rules}'" in refusal
    (venv / "module.py").chmod(0o644)
    assert "a+rX" not in machine.install().stderr


def test_only_the_paths_differ_from_the_unit_in_the_repository(machine):
    printed = cli("service", "install", "--print", "-c", "/etc/alertbot/rules.yaml").stdout.splitlines()
    shipped = (ROOT / "systemd/alertbot.service").read_text().splitlines()
    (changed,) = [new for old, new in zip(shipped, printed, strict=True) if old != new]
    program = changed.removeprefix("ExecStart=").removesuffix(" run -c /etc/alertbot/rules.yaml")
    assert subprocess.run(f"{program} --version", shell=True, capture_output=True).stdout.startswith(b"alertbot ")


@pytest.mark.parametrize(
    ("named", "mode", "said"),
    [
        ("{root}/own.pem", 0o644, None),
        ("{root}/own.pem", 0o600, "chmod a+r "),
        ("{root}/hidden/own.pem", 0o644, "cannot see"),
        ("{root}/gone/own.pem", 0o644, "does not exist"),
        ("own.pem", 0o644, "whole path"),
    ],
)
def test_a_certificate_file_that_the_unit_cannot_read_is_noticed(machine, tmp_path, monkeypatch, named, mode, said):
    monkeypatch.setattr(reach, "HIDDEN", (str(tmp_path / "hidden"),))
    monkeypatch.setattr(reach, "_holds_private_files", lambda root: False)
    (tmp_path / "own.pem").touch()
    (tmp_path / "own.pem").chmod(mode)
    machine.rules.with_name(".env").write_text(f"SSL_CERT_FILE={named.format(root=tmp_path)}\n")
    warnings = [line for line in machine.install("--print").stderr.splitlines() if "own.pem" in line]
    assert [said in line for line in warnings] == ([True] if said else [])


@pytest.mark.parametrize("flags", [[], ["--user"]])
def test_a_plain_kill_does_not_leave_the_unit_dead(machine, flags):
    assert {"Restart=always", "RestartPreventExitStatus=2"} <= set(
        machine.install(*flags, "--print").stdout.splitlines()
    )
