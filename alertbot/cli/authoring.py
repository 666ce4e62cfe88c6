"""Commands for writing a rules file."""

import json
import logging
import sys
import time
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
