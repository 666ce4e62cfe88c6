"""Whether the system service, which runs in a sandbox as a user of its own, can read what it needs."""

import os
import shlex
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

import alertbot
from alertbot.config.env_file import env_file_for, read_env_file
from alertbot.config.unit import given_by_unit
from alertbot.net import CERTIFICATE_SETTINGS, certificate_paths

# ProtectHome and PrivateTmp hide these.
HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def obstacles(rules_file: Path) -> list[str]:
    """What would keep the system service from starting or connecting, each with its remedy."""
    found = []
    program = [Path(sys.prefix), Path(sys.base_prefix), Path(alertbot.__file__).parent]
    if hidden := next(filter(_is_hidden, program), None):
        found.append(f"a system service cannot see {hidden}; add --user, or install alertbot and its Python in /opt")
    else:
        found += [remedy for folder in program for remedy in _closed_on_the_way(folder)]
        if sys.prefix != sys.base_prefix and _holds_private_files(Path(sys.prefix)):
            found.append(_run(sys.prefix, "chmod -R a+rX"))
    if _is_hidden(rules_file):
        found.append(f"a system service cannot see {rules_file}; add --user, or move it and its .env to /etc/alertbot")
    elif os.path.exists(rules_file):
        found += _closed_on_the_way(rules_file)
        if not rules_file.stat().st_mode & stat.S_IROTH:
            found.append(_run(rules_file, "chmod a+r") + " (after moving any secret in it to .env)")
    return list(dict.fromkeys([*found, *_unreadable_certificates(rules_file)]))


def _unreadable_certificates(rules_file: Path) -> Iterator[str]:
    """Those of the service's own settings. It does not get the environment of this shell."""
    values = read_env_file(env_file_for(rules_file)).values | given_by_unit(rules_file).environment
    for setting in CERTIFICATE_SETTINGS:
        for path in map(Path, certificate_paths(setting, values.get(setting, ""))):
            if not path.is_absolute():
                yield f"{setting} names {path}, which a service would not find; write its whole path"
            elif _is_hidden(path):
                yield f"a system service cannot see {path} ({setting}); add --user, or move it to /etc/alertbot"
            elif not os.path.exists(path):
                yield f"{setting} names {path}, which does not exist"
            else:
                yield from _closed_on_the_way(path)
                if path.is_dir() and _holds_private_files(path):
                    yield _run(path, "chmod -R a+rX")
                elif not path.stat().st_mode & stat.S_IROTH:
                    yield _run(path, "chmod a+r")


def _is_hidden(path: Path) -> bool:
    return any(form.is_relative_to(folder) for form in (path, path.resolve()) for folder in HIDDEN)


def _closed_on_the_way(path: Path) -> Iterator[str]:
    for folder in reversed(path.resolve().parents):
        if not folder.stat().st_mode & stat.S_IXOTH:
            yield _run(folder, "chmod a+x")


def _holds_private_files(root: Path) -> bool:
    for folder, subfolders, names in os.walk(root):
        # Python does without a cache that it cannot read.
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        paths = [folder, *(os.path.join(folder, name) for name in names)]
        if any(not os.lstat(path).st_mode & stat.S_IROTH for path in paths):
            return True
    return False


def _run(path: Path | str, command: str) -> str:
    return f"the service's user cannot read {path}; run: sudo {command} {shlex.quote(str(path))}"
