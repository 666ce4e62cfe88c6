import os
import sys
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import click

from alertbot.config.env_file import env_file_for
from alertbot.config.faults import BadFile
from alertbot.install.draft import ENV_HEAD
from alertbot.install.files import write_folder
from alertbot.venues.venue import secure_address

_STARTER_ENV = f"{ENV_HEAD}BYBIT_API_KEY=\nBYBIT_API_SECRET=\nTELEGRAM_TOKEN=\nTELEGRAM_CHAT=\n"


def _address(scheme: str) -> Callable[[click.Context, click.Parameter, str | None], str | None]:
    def check(context: click.Context, parameter: click.Parameter, url: str | None) -> str | None:
        try:
            return url and secure_address(scheme, url)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return check


@click.command()
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False), default=".")
@click.option("--starter", is_flag=True, help="Ask nothing, and write files for you to fill in.")
@click.option("--ws-url", metavar="URL", callback=_address("ws"), help="The venue's stream, as in a rehearsal.")
@click.option("--rest-url", metavar="URL", callback=_address("http"), help="The venue's REST address, likewise.")
@click.option("--api-url", metavar="URL", callback=_address("http"), help="Telegram's address, likewise.")
def init(folder: Path, starter: bool, ws_url: str | None, rest_url: str | None, api_url: str | None) -> None:
    """Set up an account and a channel, and send a first message.

    It writes a rules file, its schema and a private .env. Without a terminal it asks nothing, and writes files for you
    to fill in. A file that exists is left as it is.

    \b
    Example:
      alertbot init ~/.config/alertbot
    """
    rules_file = folder / "rules.yaml"
    can_ask = not starter and sys.stdin.isatty() and sys.stdout.isatty()
    is_new = not any(map(os.path.lexists, (rules_file, env_file_for(rules_file))))
    addresses = {key: url for key, url in (("ws_url", ws_url), ("rest_url", rest_url)) if url}
    if can_ask and is_new:
        _refuse_unwritable(folder)
        from alertbot.install.guide import guide

        sys.exit(not guide(rules_file, addresses, api_url, lambda: _doctor_passes(rules_file)))
    if addresses or api_url:
        raise click.UsageError("addresses are for the guided start, which needs a terminal and a new folder")

    write_folder(folder, files("alertbot.cli").joinpath("starter.yaml").read_text("utf-8"), _STARTER_ENV)
    click.echo(f"Next: fill in {env_file_for(rules_file)}, then run: alertbot doctor -c {rules_file} --send")
    if can_ask:
        click.echo("To be guided instead, name a folder that has no rules.yaml or .env.")


def _refuse_unwritable(folder: Path) -> None:
    """Before the questions, so that no answer is typed in vain."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.exists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise click.ClickException(f"cannot write to {folder}; use sudo, or choose another folder")


def _doctor_passes(rules_file: Path) -> bool:
    from alertbot.cli.doctor import doctor

    click.echo("Trying the account and the channel:")
    try:
        click.get_current_context().invoke(doctor, rules_file=rules_file, send=True)
    except BadFile as bad:
        click.echo(bad, err=True)
        return False
    except SystemExit as ended:
        return not ended.code
    return True
