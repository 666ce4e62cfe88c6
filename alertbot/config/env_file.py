"""The `.env` file beside a rules file. Every command and the service read it here, so that they agree."""

import codecs
import io
import os
import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from alertbot.config.faults import BadFile, Fault
from alertbot.config.text import read_text
from alertbot.config.unit import given_by_unit
from alertbot.redaction import hide_url

# The name under which the system unit hands the service a copy of the file.
CREDENTIAL = "dotenv"
_PROXIES = ("http_proxy", "https_proxy", "all_proxy", "no_proxy")
# Libraries read these from the environment, and some only once.
PROCESS_SETTINGS = {*_PROXIES, *map(str.upper, _PROXIES), "SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "TZ"}


@dataclass(frozen=True)
class EnvFile:
    values: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    #: The lines that a unit's EnvironmentFile reads in another way.
    beyond_systemd: list[int] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def env_file_for(rules_file: Path) -> Path:
    return rules_file.parent / ".env"


def is_readable(path: Path) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)


def service_credential(name: str) -> Path | None:
    """The copy of a file that systemd made for this process when it started."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.isfile(Path(folder, name)) else None


def read_env_file(path: Path, salvaging: bool = False) -> EnvFile:
    source = path if is_readable(path) else service_credential(CREDENTIAL)
    if source is None:
        return EnvFile()
    from dotenv.parser import parse_stream

    try:
        content = read_text(source, salvaging)
    except BadFile as bad:
        return EnvFile(faults=[Fault(path, fault.line, fault.column, fault.message) for fault in bad.faults])
    found = EnvFile(beyond_systemd=[] if _is_plain_utf8(source) else [1])
    lines: dict[str, int] = {}
    for entry in parse_stream(io.StringIO(content)):
        text = entry.original.string
        line = entry.original.line + text[: len(text) - len(text.lstrip())].count("\n")
        if entry.error or (entry.key and entry.value is None):
            found.faults.append(Fault(path, line, 1, "expected NAME=value, with any quotes closed"))
        elif "\0" in f"{entry.key}{entry.value}":
            found.faults.append(Fault(path, line, 1, "the line holds an invisible NUL character; type it again"))
        elif entry.value and entry.value.startswith(("\u201c", "\u2018", "\u201e")):
            found.faults.append(Fault(path, line, 1, "the value is in curly quotes; remove them"))
        elif entry.key and entry.value and not re.match(r"[^=]*=[ \t]+#", text):
            if entry.key in lines:
                message = f"{entry.key} is set on line {lines[entry.key]} too, and only this one counts; "
                found.warnings.append(Fault(path, line, 1, f"{message}remove one, or name this one {entry.key}_2"))
            lines[entry.key] = line
            found.values[entry.key] = entry.value.strip()
            if not re.fullmatch(rf"""\w+\s*=\s*(["']?){re.escape(entry.value)}\1""", text.strip()):
                found.beyond_systemd.append(line)
    return found


def _is_plain_utf8(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
    return b"\0" not in head and not head.startswith(codecs.BOM_UTF8)


def adopt_process_settings(rules_file: Path) -> None:
    """Take the proxy, certificates and time zone that the service has. The environment's own come first."""
    values = read_env_file(env_file_for(rules_file)).values | given_by_unit(rules_file).environment
    for name in PROCESS_SETTINGS & values.keys():
        if "@" in values[name]:
            hide_url(values[name])
        os.environ.setdefault(name, values[name])
    time.tzset()


def env_line(name: str, value: str) -> str:
    """A line from which `read_env_file` gets this value back."""
    if re.fullmatch(r"[\w:/.,@%+=-]*", value):
        return f"{name}={value}\n"
    escaped = value.replace("\\", "\\\\").replace("'", "\\'")
    return f"{name}='{escaped}'\n"
