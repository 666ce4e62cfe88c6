import asyncio
import sys
from pathlib import Path

import click

from alertbot.cli import options
from alertbot.cli.doctor_accounts import try_account
from alertbot.cli.doctor_channels import try_channel
from alertbot.cli.doctor_guards import Finding
from alertbot.cli.progress import with_progress
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.config.model import Config
from alertbot.model.amounts import printable
from alertbot.redaction import redact
from alertbot.registry import Registry
from alertbot.venues.network import Network

_COLOURS = {"ok": "green", "note": "blue", "warn": "yellow", "FAIL": "red"}


@click.command()
@options.rules_file
@click.option("--send", is_flag=True, help="Also send a test message to each channel.")
def doctor(rules_file: Path, send: bool) -> None:
    """Try each account and channel, and say how to mend what fails.

    \b
    Example:
      alertbot doctor -c rules.yaml --send
    """
    loaded = load(rules_file, Registry(), need_secrets=True)
    _print("rules file", Finding("ok", f"{rules_file} is valid"))
    for warning in loaded.warnings:
        _print("rules file", Finding("FAIL" if warning in loaded.unserved else "warn", str(warning)))
    for doubt in loaded.unconfirmed:
        _print("rules file", Finding("note", str(doubt)))
    healthy = asyncio.run(_examine(loaded.config, send))
    sys.exit(not healthy or bool(loaded.unserved))


async def _examine(config: Config, send: bool) -> bool:
    network, healthy = Network(), True
    matcher = build_matcher(config, lambda topic: {}, lambda rule, text: None)
    checks = {
        f"account {name}": asyncio.create_task(try_account(name, config, network, matcher)) for name in config.accounts
    }
    checks |= {f"channel {n}": asyncio.create_task(try_channel(each, send)) for n, each in config.channels.items()}
    for subject, check in checks.items():
        for finding in await with_progress(subject, check):
            _print(subject, finding)
            healthy &= finding.result != "FAIL"
    await network.close()
    return healthy


def _print(subject: str, finding: Finding) -> None:
    label = click.style(f"{finding.result:4}", fg=_COLOURS[finding.result])
    click.echo(f"{label} {subject}: {printable(redact(finding.text))}")
