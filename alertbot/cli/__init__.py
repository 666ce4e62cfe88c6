"""The command line. Each command is imported only when it is asked for."""

import os
import sqlite3
import sys
from importlib import import_module
from typing import Any

import click

from alertbot import logs
from alertbot.config.faults import BadFile
from alertbot.store.folder import StateError

_COMMANDS = {
    "demo": "demo",
    "init": "init",
    "check": "authoring",
    "test": "authoring",
    "replay": "replay",
    "doctor": "doctor",
    "run": "run",
    "service": "service",
    "status": "status",
    "orders": "orders",
    "positions": "positions",
    "balances": "balances",
    "trades": "trades",
    "report": "report",
    "history": "history",
    "ack": "ack",
    "mute": "mute",
    "plugins": "plugins",
    "schema": "authoring",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"alertbot.cli.{_COMMANDS[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BadFile as bad:
            click.echo(bad, err=True)
            ctx.exit(2)
        except StateError as error:
            raise click.ClickException(str(error)) from None
        except sqlite3.Error as error:
            raise click.ClickException(f"cannot use the state: {error}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="alertbot", prog_name="alertbot", message="%(prog)s %(version)s")
def main() -> None:
    """Order alerts for crypto exchanges. It only reads: it never places or cancels an order.

    \b
    Example:
      alertbot demo
    """
    os.umask(0o077)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    logs.configure()
