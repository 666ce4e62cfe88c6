"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., None]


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


def csv_or_json(csv_help: str = "Print CSV, for a spreadsheet.") -> Callable[[Command], Command]:
    """Adds `--csv` and `--json`, of which at most one may be given."""

    def add_to(command: Command) -> Command:
        @click.option("--csv", "as_csv", is_flag=True, help=csv_help)
        @as_json
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            if arguments["as_csv"] and arguments["as_json"]:
                raise click.UsageError("give either --csv or --json")
            command(**arguments)

        return run

    return add_to
