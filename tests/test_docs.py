import json
import re

import pytest
import yaml

from alertbot import hookspecs
from alertbot.cli import main
from alertbot.registry import Registry
from alertbot.rules import where
from alertbot.text import templates
from tests.helpers import ROOT, cli
from tests.public_api import PUBLIC, members

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A recipe is an indented part of a file, and is tried in tests/install.
BLOCKS = [block for page in PAGES for block in re.findall(r"```yaml\n(\S.*?)```", page.read_text(), re.DOTALL)]
FILLERS = {
    "accounts": "accounts: {main: {venue: bybit, api_key: k, api_secret: s}}\n",
    "channels": "channels: {mail: 'json://127.0.0.1'}\n",
    "rules": "rules: [{when: fill}]\n",
}


def undocumented(names, page):
    text = (ROOT / "docs" / page).read_text()
    return sorted(name for name in names if not re.search(rf"`{re.escape(name)}[`(\[]", text))


@pytest.mark.parametrize("block", BLOCKS, ids=[f"{n}{'-ccxt' * ('ccxt' in block)}" for n, block in enumerate(BLOCKS)])
def test_every_yaml_block_is_valid(block, tmp_path):
    sections = yaml.safe_load(block)
    (tmp_path / "r.yaml").write_text(block + "".join(text for name, text in FILLERS.items() if name not in sections))
    result = cli("test" if "examples" in sections else "check", "-c", tmp_path / "r.yaml")
    assert result.exit_code == 0, result.output


def test_every_key_kind_field_and_filter_is_documented():
    schema, registry = json.loads(cli("schema").stdout), Registry()
    venues = [claims[0][0] for claims in registry.venues.values()]
    blocks = [
        schema,
        *schema["$defs"].values(),
        *(claims[0][0].Settings.model_json_schema() for claims in registry.kinds.values()),
    ]
    names = {key for block in blocks for key in block.get("properties", ())} | registry.kinds.keys()
    names |= {*templates.NAMES, *templates.FILTERS, *where.STOPS, *(f"order.{name}" for name in templates.ORDER_NAMES)}
    assert undocumented(undocumented(undocumented(names, "rules.md"), "channels.md"), "positions.md") == []
    keys = {key for venue in venues for key in (venue.name, *venue.Settings.model_fields)}
    assert undocumented(undocumented(keys, "venues.md"), "ccxt.md") == []


def test_every_command_and_hook_is_documented():
    hooks = [name for name in vars(hookspecs) if name.startswith("register_")]
    assert undocumented(hooks, "plugins.md") == []
    assert undocumented(main.list_commands(None), "operating.md") == []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_has_each_public_name_with_its_members_and_arguments(name):
    text = (ROOT / "docs/reference.md").read_text()
    own = re.search(rf"^### `{name}`\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)
    spans = re.findall(r"`([^`\n]+)`", own[1] if own else text)
    if not own:
        spans = [span for span in spans if re.match(rf"{name}\b", span)]
    assert spans
    assert set(members(PUBLIC[name])) - set(re.findall(r"\w+", " ".join(spans))) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["venue.py", "simulator.py"])
def test_the_guide_prints_the_example_as_it_is(name):
    assert (ROOT / "plugins/example/alertbot_example" / name).read_text() in (ROOT / "docs/plugins.md").read_text()
