import itertools
import os
import pwd
import shlex
import subprocess
from pathlib import Path

import click
from platformdirs import user_config_path

from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.config.unit import unit_path
from alertbot.install.reach import obstacles
from alertbot.install.unit import typed_command, unit_text
from alertbot.registry import Registry

SYSTEM_RULES = Path("/etc/alertbot/rules.yaml")
# It holds a file for each user whose services outlast a logout.
LINGERING = Path("/var/lib/systemd/linger")


@click.group()
def service() -> None:
    """Keep alertbot running, under systemd.

    \b
    Example:
      alertbot service install --user
    """


@service.command()
@click.option(
    "-c",
    "--config",
    "given",
    type=click.Path(path_type=Path, readable=False, dir_okay=False),
    envvar="ALERTBOT_CONFIG",
    metavar="FILE",
    help="The rules file.  [default: rules.yaml in /etc/alertbot, or with --user in ~/.config/alertbot; else here]",
)
@click.option("--user", is_flag=True, help="Run it as yourself, without root.")
@click.option("--print", "only_print", is_flag=True, help="Show the unit, and change nothing.")
@click.option("--replace", is_flag=True, help="Replace a unit that differs, and keep a copy of it.")
def install(given: Path | None, user: bool, only_print: bool, replace: bool) -> None:
    """Write the systemd unit, and start the service now and at each boot.

    \b
    Example:
      sudo alertbot service install -c /etc/alertbot/rules.yaml
    """
    rules_file = Path(os.path.abspath(given or _usual_rules_file(user)))
    try:
        text = unit_text(rules_file, user)
    except ValueError as error:
        raise click.ClickException(str(error)) from None
    in_the_way = [] if user else obstacles(rules_file)
    if only_print:
        click.echo(text, nl=False)
        for obstacle in in_the_way:
            click.echo(f"warning: {obstacle}", err=True)
        return
    if in_the_way:
        raise click.ClickException("\n".join(["the service could not start, so nothing was installed:", *in_the_way]))

    path = unit_path(user)
    try:
        _write_unit(path, text, replace)
    except OSError as error:
        remedy = "" if user else "; use sudo, or add --user"
        raise click.ClickException(f"cannot write {path}: {error.strerror}{remedy}") from None
    _start(rules_file, user)


def _usual_rules_file(user: bool) -> Path:
    usual = user_config_path("alertbot") / "rules.yaml" if user else SYSTEM_RULES
    here = Path("rules.yaml")
    return here if os.path.exists(here) and not os.path.exists(usual) else usual


def _write_unit(path: Path, text: str, replace: bool) -> None:
    if path.is_file() and path.read_bytes() == text.encode():
        click.echo(f"{path} is up to date")
        return
    if os.path.lexists(path):
        if not replace:
            raise click.ClickException(f"{path} exists and differs; compare it with --print, then add --replace")
        names = (path.with_name(f"{path.name}.old{number}") for number in itertools.count(1))
        copy = path.rename(next(name for name in names if not os.path.lexists(name)))
        click.echo(f"Kept the old unit as {copy}; carry any lines of your own over with systemctl edit")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    path.chmod(0o644)
    click.echo(f"Wrote {path}")


def _start(rules_file: Path, user: bool) -> None:
    systemctl = ["systemctl", "--user"] if user else ["systemctl"]
    steps = [[*systemctl, "daemon-reload"], [*systemctl, "enable", "alertbot"], [*systemctl, "restart", "alertbot"]]
    linger = ["loginctl", "enable-linger", _login_name()]
    sudo = "" if user else "sudo "
    remaining = [sudo + shlex.join(step) for step in ([*steps, linger] if user else steps)]
    if not os.path.exists(rules_file):
        first = sudo + typed_command("init", str(rules_file.parent))
        _say_remaining(f"There is no {rules_file} yet", [first, *remaining])
        return
    # A faulty file must not take the place of a service that is running.
    if unset := load(rules_file, Registry(), need_secrets=False).unset:
        click.echo(BadFile(unset))
        _say_remaining("These secrets are still to be filled in", remaining)
        return
    if failure := _failure_of([*systemctl, "show", "--property=Version"]):
        _say_remaining(f"systemd does not answer here ({failure})", remaining)
        return

    for step in steps:
        click.echo(f"Running {shlex.join(step)}")
        if failure := _failure_of(step):
            journal = "journalctl --user-unit alertbot -e" if user else "sudo journalctl -u alertbot -e"
            raise click.ClickException(f"{failure}\nThe log says why: {journal}")
    if user and _failure_of([*linger, "--no-ask-password"]) and not _is_lingering():
        click.echo(f"alertbot is running, but stops when you log out, until you run: sudo {shlex.join(linger)}")
    else:
        click.echo("alertbot is running, and starts at each boot.")
    click.echo(f"See what it sees with: {sudo}{typed_command('status')}")


def _is_lingering() -> bool:
    """A user may be refused the right to turn it on, though it is on already."""
    return os.path.exists(LINGERING / _login_name())


def _say_remaining(reason: str, commands: list[str]) -> None:
    click.echo(f"{reason}, so the service was not started. The remaining steps:")
    for command in commands:
        click.echo(f"  {command}")


def _failure_of(command: list[str]) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    except OSError as error:
        return f"{command[0]}: {error.strerror}"
    if done.returncode == 0:
        return None
    return done.stderr.strip().partition("\n")[0] or f"{command[0]} ended with status {done.returncode}"


def _login_name() -> str:
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return str(os.getuid())
