import json
from importlib.resources import files
from pathlib import Path

import click

from alertbot.config.schema import json_schema
from alertbot.registry import Registry

_ENV_FILE = """\
# Secrets for rules.yaml. Keep this file private.
BYBIT_API_KEY=
BYBIT_API_SECRET=
TELEGRAM_TOKEN=
TELEGRAM_CHAT=
"""


@click.command()
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False), default=".")
def init(folder: Path) -> None:
    """Write a starter rules file, its schema and a private .env.

    A file that exists is left as it is.

    \b
    Example:
      alertbot init ~/.config/alertbot
    """
    contents = {
        "rules.yaml": files("alertbot.cli").joinpath("starter.yaml").read_text("utf-8"),
        "rules.schema.json": json.dumps(json_schema(Registry()), indent=2) + "\n",
        ".env": _ENV_FILE,
    }
    try:
        if not folder.is_dir():
            folder.mkdir(parents=True)
            # A system service reads the rules as a user of its own.
            folder.chmod(0o755)
        for name, text in contents.items():
            click.echo(f"{'Wrote' if _write_new(folder / name, text) else 'Kept the existing'} {folder / name}")
    except OSError as error:
        raise click.ClickException(f"cannot write to {folder}: {error.strerror}") from None
    click.echo(f"Next: fill in {folder / '.env'}, then run: alertbot doctor -c {folder / 'rules.yaml'} --send")


def _write_new(path: Path, text: str) -> bool:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        return False
    path.chmod(0o600 if path.name == ".env" else 0o644)
    return True
