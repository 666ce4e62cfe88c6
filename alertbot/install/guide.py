"""The guided start: ask, write the files, try them, and ask again for what fails."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import click

from alertbot.config.env_file import env_file_for
from alertbot.install import prompts
from alertbot.install.ask_account import ask_account
from alertbot.install.ask_channel import ask_channel
from alertbot.install.ask_rules import ask_rules, reports_positions
from alertbot.install.draft import Block, Draft
from alertbot.install.files import write_folder
from alertbot.install.reach import obstacles
from alertbot.install.unit import typed_command
from alertbot.registry import Registry

_AFTER_A_FAILURE = {
    "again": "Try again",
    "account": "Enter the account again",
    "channel": "Enter the channel again",
    "stop": "Keep the files, and mend them later",
}


def guide(rules_file: Path, addresses: Mapping[str, str], api_url: str | None, works: Callable[[], bool]) -> bool:
    """Whether the files passed `works`. `addresses` are keys for the account that are not asked for."""
    registry = Registry()
    click.echo("A few questions, then a first message. Ctrl-C stops.")
    account, channel = ask_account(registry, addresses), ask_channel(api_url)
    draft = Draft(account, channel, ask_rules(registry, account))
    if not write_folder(rules_file.parent, draft.rules_text(), draft.env_text()):
        raise click.ClickException("a file appeared while you were answering; run this again with another folder")

    while not works():
        choice = prompts.one_of("That did not work. What now?", _AFTER_A_FAILURE)
        if choice == "stop":
            click.echo(f"When they are mended, run: {_as_typed('doctor', '-c', str(rules_file), '--send')}")
            return False
        if choice == "account":
            draft = _rewrite(rules_file, draft, _with_account(draft, ask_account(registry, addresses), registry))
        elif choice == "channel":
            draft = _rewrite(rules_file, draft, Draft(draft.account, ask_channel(api_url), draft.sections))
    _say_what_is_next(rules_file, rehearsing=bool(addresses))
    return True


def _with_account(draft: Draft, account: Block, registry: Registry) -> Draft:
    same_offers = reports_positions(registry, account) == reports_positions(registry, draft.account)
    return Draft(account, draft.channel, draft.sections if same_offers else ask_rules(registry, account))


def _rewrite(rules_file: Path, old: Draft, new: Draft) -> Draft:
    env_file = env_file_for(rules_file)
    for path, text in ((rules_file, old.rules_text()), (env_file, old.env_text())):
        if path.read_bytes() != text.encode():
            raise click.ClickException(f"{path} was edited meanwhile, so it is left as it is")
    rules_file.write_text(new.rules_text(), "utf-8")
    env_file.write_text(new.env_text(), "utf-8")
    return new


def _say_what_is_next(rules_file: Path, rehearsing: bool) -> None:
    config = ("-c", str(rules_file))
    click.echo("All is well, and a first message was sent.")
    if rehearsing:
        click.echo(f"To watch, run: {_as_typed('run', *config, '--state-dir', str(rules_file.parent / 'state'))}")
        return
    as_system = os.geteuid() == 0 and not obstacles(rules_file.absolute())
    scope = () if as_system else ("--user",)
    click.echo(f"To keep it running: {_as_typed('service', 'install', *scope, *config)}")
    click.echo(f"Or, in this terminal: {_as_typed('run', *config)}")


def _as_typed(*arguments: str) -> str:
    command = typed_command(*arguments)
    return f"sudo {command}" if os.geteuid() == 0 and "SUDO_USER" in os.environ else command
