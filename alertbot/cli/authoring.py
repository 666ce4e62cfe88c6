"""Commands for writing a rules file."""

import json
import logging
import sys
import time
from importlib.resources import files
from pathlib import Path

import click

from alertbot.cli import options
from alertbot.config.examples import Example
from alertbot.config.load import build_matcher, load
from alertbot.config.model import Config
from alertbot.config.schema import json_schema
from alertbot.orders.alert import Alert
from alertbot.orders.tracker import Tracker
from alertbot.registry import Registry
from alertbot.rules.digest import count

log = logging.getLogger("alertbot")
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


@click.command()
@options.rules_file
def check(rules_file: Path) -> None:
    """Validate a rules file, offline.

    \b
    Example:
      alertbot check -c rules.yaml
    """
    loaded = load(rules_file, Registry(), need_secrets=False)
    for warning in sorted({*loaded.warnings, *loaded.unset}):
        click.echo(warning._replace(message=f"warning: {warning.message}"), err=True)
    config = loaded.config
    sizes = {"account": len(config.accounts), "channel": len(config.channels), "rule": len(config.rules)}
    click.echo(f"{rules_file} is valid: {', '.join(count(size, noun) for noun, size in sizes.items())}")


@click.command()
def schema() -> None:
    """Print the rules file's JSON Schema, for completion in editors.

    \b
    Example:
      alertbot schema > rules.schema.json
    """
    click.echo(json.dumps(json_schema(Registry()), indent=2))


@click.command()
@options.rules_file
def test(rules_file: Path) -> None:
    """Run the examples written in a rules file.

    \b
    Example:
      alertbot test -c rules.yaml
    """
    config = load(rules_file, Registry(), need_secrets=False).config
    if not config.examples:
        raise click.UsageError(f"{rules_file} has no 'examples:' section, so there is nothing to test")
    failed = 0
    for number, example in enumerate(config.examples, 1):
        mismatches = _mismatches(config, example)
        failed += bool(mismatches)
        click.echo(f"{'FAIL' if mismatches else 'ok  '} {example.name or f'example {number}'}")
        for mismatch in mismatches:
            click.echo(f"       {mismatch}")
    click.echo(f"Examples that hold: {len(config.examples) - failed} of {len(config.examples)}")
    sys.exit(bool(failed))


def _mismatches(config: Config, example: Example) -> list[str]:
    faults: list[str] = []
    matcher = build_matcher(config, lambda topic: {}, lambda rule, text: faults.append(f"in rule {rule}, {text}"))
    tracker, now = Tracker(example.order.account or next(iter(config.accounts))), time.time()
    first = tracker.apply(example.order.build(now), now)
    fired: dict[str, str] = {}
    reasons: dict[str, list[str]] = {}
    for change in [first, *tracker.ticks(now)] if first else []:
        for rule, outcome in matcher.explain(change, tracker):
            if isinstance(outcome, Alert):
                fired[rule.name] = outcome.title
            elif change is first or "tick" in rule.kind.wants:
                reasons.setdefault(rule.name, []).append(outcome)
    faults += [f"{name} fired, and should not: {title}" for name, title in fired.items() if name not in example.fires]
    silent = [name for name in example.fires if name not in fired]
    return faults + [f"{name} did not fire: {'; '.join(dict.fromkeys(reasons.get(name, [])))}" for name in silent]
