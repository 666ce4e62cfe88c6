"""How to add ccxt to this installation. No command may fetch alertbot by name: on PyPI that is another project."""

import json
import os
import shlex
import sys
from importlib.metadata import Distribution, distribution
from pathlib import Path
from urllib.parse import unquote


def install_command() -> str:
    environment = Path(sys.prefix)
    command = _command(environment, distribution("alertbot"))
    is_plain_root = os.geteuid() == 0 and "SUDO_USER" not in os.environ
    if environment.stat().st_uid != 0 or is_plain_root:
        return command
    # Under a stricter umask the service's own user could not read the new files.
    return f'sudo sh -c "umask 022; {command}"'


def _command(environment: Path, alertbot: Distribution) -> str:
    ccxt = next(line.partition(";")[0].strip() for line in alertbot.requires or () if line.startswith("ccxt"))
    python = str(environment / "bin" / "python") if sys.prefix != sys.base_prefix else sys.executable
    if (environment / "pipx_metadata.json").exists():
        home = shlex.quote(str(environment.parent.parent))
        return f"PIPX_HOME={home} " + shlex.join(["pipx", "inject", environment.name, ccxt])
    if (alertbot.read_text("INSTALLER") or "").strip() != "uv":
        return shlex.join([python, "-m", "pip", "install", ccxt])
    if (environment / "uv-receipt.toml").exists() and (source := _source(alertbot)):
        # What `uv pip` adds to a tool is gone after its next upgrade.
        tools = shlex.quote(str(environment.parent))
        return f"UV_TOOL_DIR={tools} " + shlex.join(["uv", "tool", "install", f"alertbot[ccxt] @ {source}"])
    return shlex.join(["uv", "pip", "install", "--python", python, ccxt])


def _source(alertbot: Distribution) -> str | None:
    """Where alertbot was installed from, if that is still there."""
    origin = json.loads(alertbot.read_text("direct_url.json") or "{}")
    url: str = origin.get("url", "")
    if not url or (url.startswith("file://") and not os.path.exists(unquote(url.removeprefix("file://")))):
        return None
    if git := origin.get("vcs_info"):
        revision = git.get("requested_revision")
        return f"{git['vcs']}+{url}" + (f"@{revision}" if revision else "")
    return url
