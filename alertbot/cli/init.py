import os
import sys
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import click

from alertbot.config.env_file import adopt_process_settings, env_file_for
from alertbot.config.faults import BadFile
from alertbot.install.files import ENV_HEAD, write_folder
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

    It writes a rules file, its schema and a private .env. Run it again to go on where you stopped, to add an account or
    a channel, or to mend a key: your comments and edits stay. Without a terminal it asks nothing, and writes only the
    files that are missing, for you to fill in.

    \b
    Example:
      alertbot init ~/.config/alertbot
    """
    rules_file = folder / "rules.yaml"
    can_ask = not starter and sys.stdin.isatty() and sys.stdout.isatty()
    addresses = {key: url for key, url in (("ws_url", ws_url), ("rest_url", rest_url)) if url}
    if can_ask:
        _refuse_unwritable(rules_file)
        adopt_process_settings(rules_file)
        from alertbot.install.guide import guide

        sys.exit(not guide(rules_file, addresses, api_url, lambda: _doctor_passes(rules_file)))
    if addresses or api_url:
        raise click.UsageError("addresses are for the guided start, which needs a terminal")

    rules = files("alertbot.cli").joinpath("starter.yaml").read_text("utf-8")
    for path, is_new in write_folder(folder, rules, _STARTER_ENV).items():
        click.echo(f"{'Wrote' if is_new else 'Kept the existing'} {path}")
    click.echo(f"Next: fill in {env_file_for(rules_file)}, then run: alertbot doctor -c {rules_file} --send")


def _refuse_unwritable(rules_file: Path) -> None:
    """Before the questions, so that no answer is typed in vain."""
    folder = rules_file.parent
    for path in (rules_file, env_file_for(rules_file)):
        if os.path.lexists(path) and not (path.is_file() and os.access(path, os.R_OK | os.W_OK)):
            raise click.ClickException(f"cannot change {path}; use sudo, or choose another folder")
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
