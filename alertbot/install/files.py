"""Writes the files of a set-up: new ones never over one that exists, and an edit whole or not at all."""

import codecs
import difflib
import json
import os
import stat
import tempfile
from pathlib import Path

import click

from alertbot.config.schema import json_schema
from alertbot.config.text import read_text
from alertbot.registry import Registry

RULES_HEAD = """\
# yaml-language-server: $schema=rules.schema.json
# ${NAME} comes from the .env file beside this one. Check your edits with: alertbot check
"""
ENV_HEAD = "# Secrets for rules.yaml. Keep this file private.\n"


def write_folder(folder: Path, rules: str, env: str) -> dict[Path, bool]:
    """Each file, and whether it was missing and so was written."""
    schema = json.dumps(json_schema(Registry()), indent=2) + "\n"
    texts = {folder / "rules.yaml": rules, folder / "rules.schema.json": schema, folder / ".env": env}
    # A system service reads the rules as a user of its own.
    usual_umask = os.umask(0o022)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return {path: _write_new(path, text, 0o600 if path.name == ".env" else 0o644) for path, text in texts.items()}
    except OSError as error:
        raise click.ClickException(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        os.umask(usual_umask)


def _write_new(path: Path, text: str, mode: int) -> bool:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        return False
    with open(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
    return True


def save_edit(path: Path, text: str, private: bool = False) -> None:
    """`text` is an edit of what `read_text` gives. The file keeps its owner, and a link to it stays a link."""
    target = path.resolve()
    try:
        before = target.stat()
        content = _as_it_was_saved(target.read_bytes(), read_text(target), text)
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if os.geteuid() == 0:
                os.chown(draft, before.st_uid, before.st_gid)
            draft.chmod(stat.S_IMODE(before.st_mode) & (0o770 if private else 0o777))
            draft.replace(target)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from None


def _as_it_was_saved(saved: bytes, old: str, new: str) -> bytes:
    """Lines that have not changed keep their bytes, and new ones get the file's line ends. UTF-16 becomes UTF-8."""
    if b"\0" in saved[:4]:
        return new.encode()
    mark = codecs.BOM_UTF8 if saved.startswith(codecs.BOM_UTF8) else b""
    line_end = next((each for each in (b"\r\n", b"\n", b"\r") if each in saved), b"\n")
    saved_lines = saved.removeprefix(mark).rstrip(b"\x1a").splitlines()
    old_lines, new_lines = old.encode().splitlines(), new.encode().splitlines()
    for same in difflib.SequenceMatcher(None, old_lines, new_lines.copy(), autojunk=False).get_matching_blocks():
        new_lines[same.b : same.b + same.size] = saved_lines[same.a : same.a + same.size]
    return mark + b"".join(line + line_end for line in new_lines)
