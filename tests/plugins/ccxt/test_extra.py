import json
import shlex
import sys
from importlib.metadata import PathDistribution

import pytest

from alertbot_ccxt import extra

GIT = {"url": "https://example.test/a.git", "vcs_info": {"vcs": "git", "requested_revision": "v1"}}


@pytest.mark.parametrize(
    ("marker", "installer", "origin", "command"),
    [
        ("pyvenv.cfg", "pip", GIT, "{env}/bin/python -m pip install 'ccxt>=4'"),
        ("pipx_metadata.json", "pip", GIT, "PIPX_HOME={home} pipx inject alertbot 'ccxt>=4'"),
        ("pyvenv.cfg", "uv", GIT, "uv pip install --python {env}/bin/python 'ccxt>=4'"),
        (
            "uv-receipt.toml",
            "uv",
            GIT,
            "UV_TOOL_DIR={home}/venvs uv tool install 'alertbot[ccxt] @ git+https://example.test/a.git@v1'",
        ),
        ("uv-receipt.toml", "uv", {"url": "file:///gone.whl"}, "uv pip install --python {env}/bin/python 'ccxt>=4'"),
    ],
)
def test_the_advice_fits_the_installer(tmp_path, monkeypatch, marker, installer, origin, command):
    (env := tmp_path / "venvs/alertbot").mkdir(parents=True)
    (env / marker).touch()
    (env / "INSTALLER").write_text(f"{installer}\n")
    (env / "direct_url.json").write_text(json.dumps(origin))
    (env / "METADATA").write_text("Name: alertbot\nRequires-Dist: click\nRequires-Dist: ccxt>=4; extra == 'ccxt'\n")
    monkeypatch.setattr(sys, "prefix", str(env))
    monkeypatch.setattr(extra, "distribution", lambda name: PathDistribution(env))
    monkeypatch.delenv("SUDO_USER", raising=False)
    assert shlex.split(extra.install_command()) == shlex.split(command.format(env=env, home=tmp_path))
