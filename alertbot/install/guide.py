"""The guided start: ask for what is missing or wanted, try the files, and ask again for what fails."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import click

from alertbot.config.env_file import CREDENTIAL
from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.config.unit import given_by_unit
from alertbot.install import prompts
from alertbot.install.folder import Folder
from alertbot.install.reach import obstacles
from alertbot.install.splice import CannotEdit
from alertbot.install.steps import Steps
from alertbot.install.unit import in_container, typed_command
from alertbot.registry import Registry

Choices = Mapping[str, Callable[[], None]]
_GIVE_UP = "Keep the files, and mend them later"


def guide(rules_file: Path, addresses: Mapping[str, str], api_url: str | None, works: Callable[[], bool]) -> bool:
    """Whether the files passed `works`. `addresses` are keys for a new account that are not asked for."""
    registry = Registry()
    steps = Steps(Folder(rules_file, registry), registry, addresses, api_url)
    again = _as_typed("init", str(rules_file.parent))
    was_finished = steps.is_finished
    try:
        if was_finished:
            _show_faults(rules_file, registry)
            click.echo(f"{rules_file} is there. Your comments and edits in it stay.")
            _choose("What would you like to do?", _changes(steps))
        else:
            start = f"Going on with {rules_file}" if rules_file.exists() else "A few questions, then a first message"
            click.echo(f"{start}. Ctrl-C stops.")
            steps.finish()
        while not works():
            if _choose("That did not work. What now?", _remedies(steps)) == _GIVE_UP:
                click.echo(f"To mend them, run: {again}")
                return False
    except KeyboardInterrupt:
        click.echo(f"\nStopped. Each finished step is saved. To go on, run: {again}")
        return False
    except CannotEdit as refusal:
        raise click.ClickException(f"in {rules_file}, {refusal}; make this change by hand") from None
    click.echo(f"All is well, and a {'test' if was_finished else 'first'} message was sent.")
    _say_what_is_next(rules_file, rehearsing=bool(addresses), may_be_running=was_finished)
    return True


def _show_faults(rules_file: Path, registry: Registry) -> None:
    """They do not stop it, since entering a key or a channel again may be what mends them."""
    try:
        load(rules_file, registry, need_secrets=True)
    except BadFile as bad:
        click.echo(bad, err=True)


def _changes(steps: Steps) -> Choices:
    return {
        "Only try it": lambda: None,
        "Add an account": steps.add_account,
        "Add a channel": steps.add_channel,
        "Mend a key": steps.mend_key,
        "Enter a channel again": steps.mend_channel,
    }


def _remedies(steps: Steps) -> Choices:
    entered = {"Enter the account again": steps.enter_account_again} if steps.entered else {}
    return {
        "Try again": lambda: None,
        **entered,
        "Mend a key": steps.mend_key,
        "Enter the channel again": steps.mend_channel,
        _GIVE_UP: lambda: None,
    }


def _choose(question: str, choices: Choices) -> str:
    title = prompts.one_of(question, {title: title for title in choices})
    choices[title]()
    return title


def _say_what_is_next(rules_file: Path, rehearsing: bool, may_be_running: bool) -> None:
    config = ("-c", str(rules_file))
    if CREDENTIAL in given_by_unit(rules_file).credentials:
        click.echo("The service gets its secrets when it starts, so run: sudo systemctl restart alertbot")
        return
    if may_be_running:
        click.echo("If alertbot is running, it takes up a change by itself.")
    if in_container():
        click.echo("To keep it running: docker compose up -d")
    elif rehearsing:
        click.echo(f"To watch, run: {_as_typed('run', *config, '--state-dir', str(rules_file.parent / 'state'))}")
    else:
        as_system = os.geteuid() == 0 and not obstacles(rules_file.absolute())
        scope = () if as_system else ("--user",)
        click.echo(f"To keep it running: {_as_typed('service', 'install', *scope, *config)}")
        click.echo(f"Or, in this terminal: {_as_typed('run', *config)}")


def _as_typed(*arguments: str) -> str:
    command = typed_command(*arguments)
    return f"sudo {command}" if os.geteuid() == 0 and "SUDO_USER" in os.environ else command
