"""What can be held of the container without building it."""

import re
import tomllib
from pathlib import PurePosixPath

import yaml

from tests.helpers import ROOT
from tests.install.answering import BYBIT, WEBHOOK, run_guide

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_build_gets_all_that_the_package_is_made_of_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    linked = [str(link.resolve().relative_to(ROOT.resolve())) for link in (ROOT / "alertbot/install/units").iterdir()]
    needed = {PurePosixPath(path).parts[0] for path in (*packages, *linked, project["project"]["readme"])}
    patterns = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in patterns
    assert {line[1:] for line in patterns if line.startswith("!")} == {*needed, "pyproject.toml"}


def test_compose_mounts_the_folders_that_the_image_writes_to():
    service = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["alertbot"]
    config, state = service["volumes"]
    assert f"WORKDIR {config['target']}\n" in DOCKERFILE
    assert f"STATE_DIRECTORY={state.partition(':')[2]}/" in DOCKERFILE
    assert f"USER {service['user']}\n" in DOCKERFILE


def test_the_guided_start_names_the_containers_own_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(*re.search(r"(ALERTBOT_\w+)=(\w+)", DOCKERFILE).groups())
    run_guide(tmp_path, BYBIT | {"Where should": KeyboardInterrupt})
    assert "docker compose run --rm alertbot init" in capsys.readouterr().out
    run_guide(tmp_path, WEBHOOK)
    assert "To keep it running: docker compose up -d" in capsys.readouterr().out
