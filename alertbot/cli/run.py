import gc
import logging
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import click

from alertbot import logs
from alertbot.cli import options
from alertbot.store.folder import default_folder

log = logging.getLogger("alertbot")


@click.command()
@options.rules_file
@options.state_dir
@click.option("--dry-run", is_flag=True, help="Print alerts in place of sending them, and leave the state alone.")
@click.option("--record", type=click.Path(path_type=Path), metavar="FILE", help="Append order frames, for replay.")
@click.option("--log-level", type=click.Choice(["debug", "info", "warning", "error"], False), default="info")
@click.option("--log-format", type=click.Choice(logs.FORMATS, False), default="auto")
def run(
    rules_file: Path, state_dir: Path | None, dry_run: bool, record: Path | None, log_level: str, log_format: str
) -> None:
    """Watch the accounts and send alerts.

    Saving the rules file, or SIGHUP, reloads it.

    \b
    Example:
      alertbot run -c rules.yaml
    """
    # Until the event loop takes these over.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    logs.configure(log_level, log_format)
    if dry_run:
        log.warning("this is a dry run: what is logged as sent is only printed")
    # Start-up makes mostly lasting objects, so collecting during it is wasted time. The service turns it on again.
    gc.disable()
    from alertbot.service.launch import Launch

    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="alertbot-")) if dry_run else None
        sys.exit(Launch(rules_file, Path(scratch or state_dir or default_folder()), record, dry_run).run())
