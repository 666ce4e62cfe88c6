"""What the commands that read the state share: finding it, and reading and writing times."""

import functools
import json
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import msgspec

from alertbot.cli import options
from alertbot.control.accounts import BadRequest
from alertbot.control.desk import Desk
from alertbot.model.amounts import plain
from alertbot.store.folder import StateError, find_folder, usual_folders
from alertbot.store.status import read_status
from alertbot.values import parse_duration

_TIMES = {
    *("time", "seen_through", "last_frame", "last_catch_up", "last_sent", "last_error_at", "oldest", "until"),
    *("created", "updated", "read_at", "start", "end", "counted_from", "counted_through", "opened", "closed"),
}


def with_desk(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `-c` and `--state-dir`, and hands the command the `desk` that they lead to."""

    @click.option(
        "-c",
        "--config",
        "rules_file",
        type=click.Path(exists=True, path_type=Path, readable=False),
        metavar="FILE",
        help="The rules file, to choose the service that runs it.",
    )
    @options.state_dir
    @functools.wraps(command)
    def run(rules_file: Path | None, state_dir: Path | None, **arguments: Any) -> None:
        try:
            command(desk=Desk(_folder(rules_file, state_dir)), **arguments)
        except BadRequest as refusal:
            raise click.ClickException(str(refusal)) from None

    return run


def _folder(rules_file: Path | None, state_dir: Path | None) -> Path:
    if state_dir or not rules_file:
        return find_folder(state_dir)
    wanted = rules_file.resolve()
    for folder in usual_folders():
        if (runs := read_status(folder).get("rules_file")) and Path(runs).resolve() == wanted:
            return find_folder(folder)
    folder = find_folder(None)
    if runs := read_status(folder).get("rules_file"):
        raise StateError(f"the state in {folder} is that of {runs}, not of {wanted}; leave out -c, or give --state-dir")
    return folder


def moment(text: str, zone: tzinfo) -> float:
    with suppress(ValueError):
        return time.time() - parse_duration(text)
    try:
        given = datetime.fromisoformat(text)
        return (given if given.tzinfo else given.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise click.BadParameter(f"'{text}' is not a time; write 2h, 2026-12-20 or '2026-12-20 18:00'") from None


def iso_time(moment: float | None) -> str | None:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds") if moment else None


def print_json(value: object) -> None:
    """Times are written in ISO 8601 and amounts as exact strings."""
    click.echo(json.dumps(_as_json(value)))


def _as_json(value: Any, name: str = "") -> Any:
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _as_json(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, Decimal):
        return plain(value)
    return iso_time(value) if name in _TIMES else value
