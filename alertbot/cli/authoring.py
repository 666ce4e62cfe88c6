"""Commands for writing a rules file."""

import json
import sys
from pathlib import Path

import click

from alertbot.cli import options
from alertbot.config.load import load
from alertbot.config.schema import json_schema
from alertbot.config.trial import mismatches
from alertbot.model.locales import in_locale
from alertbot.registry import Registry
from alertbot.text.wording import count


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
    click.get_current_context().with_resource(in_locale(config.locale))
    if not config.examples:
        raise click.UsageError(f"{rules_file} has no 'examples:' section, so there is nothing to test")
    failed = 0
    for number, example in enumerate(config.examples, 1):
        faults = mismatches(config, example)
        failed += bool(faults)
        click.echo(f"{'FAIL' if faults else 'ok  '} {example.name or f'example {number}'}")
        for fault in faults:
            click.echo(f"       {fault}")
    click.echo(f"Examples that hold: {len(config.examples) - failed} of {len(config.examples)}")
    sys.exit(bool(failed))
