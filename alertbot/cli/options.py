"""Options and output that several commands share."""

from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click


def _with_its_environment(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    from alertbot.config.env_file import adopt_process_settings

    if path:
        adopt_process_settings(path)
    return path


rules_file = click.option(
    "-c",
    "--config",
    "rules_file",
    type=click.Path(path_type=Path, readable=False),
    default="rules.yaml",
    envvar="ALERTBOT_CONFIG",
    callback=_with_its_environment,
    show_default=True,
    metavar="FILE",
    help="The rules file.",
)
state_dir = click.option(
    "--state-dir",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="The state folder, if it is not in the usual place.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def iso_time(moment: float | None) -> str | None:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds") if moment else None


def service_zone(status: dict[str, Any]) -> tzinfo:
    return ZoneInfo(status["timezone"]) if status.get("timezone") else datetime.now().astimezone().tzinfo or UTC


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(name, overflow="fold") for name in headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000
    with console.capture() as text:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in text.get().splitlines()))
