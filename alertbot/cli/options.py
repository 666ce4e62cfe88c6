"""Options that several commands share."""

from pathlib import Path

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
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, for a spreadsheet.")
