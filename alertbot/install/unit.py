"""The units that ship with alertbot, with this installation's paths filled in."""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from importlib.resources import files
from pathlib import Path

_SAMPLE_FOLDER = "/etc/alertbot"


def own_command() -> list[str]:
    """The command that starts this installation, whatever is on the PATH."""
    script = Path(sysconfig.get_path("scripts"), "alertbot")
    # -P keeps a folder named alertbot in the working directory from being imported.
    return [str(script)] if script.is_file() else [sys.executable, "-P", "-m", "alertbot"]


def in_container() -> bool:
    """Our Dockerfile says so."""
    return "ALERTBOT_IN_CONTAINER" in os.environ


def typed_command(*arguments: str) -> str:
    """A command for the user to paste, which is short if the PATH leads to this installation."""
    if in_container():
        return shlex.join(["docker", "compose", "run", "--rm", "alertbot", *arguments])
    command, on_path = own_command(), shutil.which("alertbot")
    if on_path and Path(on_path).resolve() == Path(command[0]).resolve():
        command = ["alertbot"]
    return shlex.join([*command, *arguments])


def unit_text(rules_file: Path, user: bool) -> str:
    """Raises ValueError for a path that a unit cannot hold."""
    program, *arguments = own_command()
    arguments += ["run", "-c", str(rules_file)]
    for path in (program, str(rules_file)):
        if not path.isprintable() or re.search(r"""["'\\]""", path):
            raise ValueError(f"a unit cannot hold the path {path!r}; choose one without quotes or backslashes")
    # systemd fills in $NAME in the arguments, but not in the program.
    words = [program, *(argument.replace("$", "$$") for argument in arguments)]
    start = " ".join(f'"{word}"' if " " in word else word for word in words)
    folder = str(rules_file.parent)

    lines = []
    template = files("alertbot.install").joinpath("units", "user.service" if user else "system.service")
    for line in template.read_text("utf-8").splitlines():
        if line.startswith("ExecStart="):
            lines.append(f"ExecStart={_without_specifiers(start)}")
        else:
            lines.append(line.replace(_SAMPLE_FOLDER, _without_specifiers(folder)))
    return "\n".join(lines) + "\n"


def _without_specifiers(text: str) -> str:
    return text.replace("%", "%%")
