import time
from contextlib import closing
from pathlib import Path

import click

from alertbot.cli import options
from alertbot.rules.wording import clock
from alertbot.settings import keyword, parse_duration, unknown
from alertbot.store.database import open_for_operator
from alertbot.store.folder import DATABASE, find_folder
from alertbot.store.mutes import Mute, active_mutes, add_mute, lift_mute
from alertbot.store.status import read_status


@click.command()
@click.argument("duration", required=False)
@click.option("--account", metavar="NAME", help="Only this account's alerts.")
@click.option("--rule", metavar="NAME", help="Only this rule's alerts.")
@click.option("--lift", is_flag=True, help="End the mute now. By itself it ends all of them.")
@options.state_dir
def mute(duration: str | None, account: str | None, rule: str | None, lift: bool, state_dir: Path | None) -> None:
    """Hold alerts for a while, and deliver them merged afterwards.

    Urgent rules pass.

    \b
    Examples:
      alertbot mute 2h --account main
      alertbot mute --lift
    """
    if (account and rule) or lift == bool(duration):
        raise click.UsageError("give a duration such as 2h or --lift, and at most one of --account and --rule")
    folder, now = find_folder(state_dir), time.time()
    status = read_status(folder)
    scope, name = ("account", account) if account else ("rule", rule) if rule else ("all", "")
    with closing(open_for_operator(folder / DATABASE)) as db:
        if lift:
            lifted = [
                m for m in active_mutes(db, now) if not name or (m.scope, keyword(m.name)) == (scope, keyword(name))
            ]
            for each in lifted:
                lift_mute(db, each)
            click.echo("\n".join(f"Lifted the mute on {each.subject}" for each in lifted) or "There is no such mute")
            return
        try:
            new = Mute(
                scope,
                name and _spelling(scope, name, list(status.get(f"{scope}s", []))),
                now + parse_duration(duration),
            )
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        add_mute(db, new)
    click.echo(f"Muted {new.subject} until {clock(new.until, options.service_zone(status))}")


def _spelling(scope: str, name: str, known: list[str]) -> str:
    for each in known:
        if keyword(each) == keyword(name):
            return each
    raise ValueError(unknown(scope, name, known))
