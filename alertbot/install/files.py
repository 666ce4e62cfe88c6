"""Writes a new folder's files, and never over one that exists."""

import json
import os
from pathlib import Path

import click

from alertbot.config.schema import json_schema
from alertbot.registry import Registry


def write_folder(folder: Path, rules: str, env: str) -> bool:
    """Whether the rules file and `.env` were both new."""
    schema = json.dumps(json_schema(Registry()), indent=2) + "\n"
    written = set()
    # A system service reads the rules as a user of its own.
    usual_umask = os.umask(0o022)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in {"rules.yaml": rules, "rules.schema.json": schema, ".env": env}.items():
            if _write_new(folder / name, text, 0o600 if name == ".env" else 0o644):
                written.add(name)
            click.echo(f"{'Wrote' if name in written else 'Kept the existing'} {folder / name}")
    except OSError as error:
        raise click.ClickException(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        os.umask(usual_umask)
    return {"rules.yaml", ".env"} <= written


def _write_new(path: Path, text: str, mode: int) -> bool:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        return False
    with open(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
    return True
