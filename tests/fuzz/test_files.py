"""A spoilt rules file or `.env` is read, or refused with a place and a reason."""

import json
import re

import pytest
import yaml
from hypothesis import strategies as st

from alertbot.config.env_file import env_line, read_env_file
from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.registry import Registry
from tests.fuzz.damage import fuzz, lengths, spoil_text, spoil_tree
from tests.helpers import ROOT

EXAMPLE = (ROOT / "rules.example.yaml").read_text()
WORDS = sorted(set(re.findall(r"`([^`\n]{1,30})`", (ROOT / "docs/reference.md").read_text())))
YAML_PIECES = (
    *":-?#&*!|>'\"{}[],%@\t\r",
    "&a ",
    "*a",
    "<<: ",
    "!!binary ",
    "\n---\n",
    "? [a]\n: ",
    "{% ",
    "\ufeff",
    "\x85",
)
ENV = "# keys\nKEY=abc\nexport SECRET='a b'\nURL=\"json://127.0.0.1:9/?a=1\" # hook\n"


@pytest.fixture
def read_rules(tmp_path):
    registry, path = Registry(), tmp_path / "rules.yaml"

    def read(content):
        path.write_bytes(content)
        try:
            config = load(path, registry, need_secrets=False).config
        except BadFile as bad:
            assert bad.faults
            assert all(fault.message and str(fault).startswith(str(tmp_path)) for fault in bad.faults)
        else:
            build_matcher(config, lambda topic: {}, lambda rule, text: pytest.fail(f"{rule}: {text}"))

    return read


@lengths
def test_a_rules_file_with_spoilt_text(read_rules, times):
    def check(draw):
        encoding = draw(st.sampled_from(["utf-8"] * 5 + ["utf-16", "cp1252"]))
        read_rules(spoil_text(draw, EXAMPLE, YAML_PIECES).encode(encoding, "replace"))

    fuzz(check, 30 * times)


@lengths
def test_a_rules_file_with_spoilt_values(read_rules, times):
    tree = yaml.safe_load(EXAMPLE)
    tree["channels"] = {
        "phone": "json://127.0.0.1:9/",
        "mail": {"url": "json://127.0.0.1:9/b", "quiet_hours": "1:00-2:00"},
    }
    fuzz(lambda draw: read_rules(json.dumps(spoil_tree(draw, tree, WORDS), indent=1).encode()), 40 * times)


@lengths
def test_a_spoilt_env_file(tmp_path, times):
    path = tmp_path / ".env"

    def check(draw):
        spoilt = spoil_text(draw, ENV, [*"='\"\\#\r\t", "export ", "\u201c", "\ufeff"])
        path.write_bytes(draw(st.just(spoilt.encode()) | st.just(spoilt.encode("utf-16")) | st.binary(max_size=30)))
        found = read_env_file(path)
        assert all(name and "\0" not in name + value for name, value in found.values.items())
        assert all(fault.message for fault in found.faults)

    fuzz(check, 100 * times)


@lengths
def test_a_value_written_to_an_env_file_is_read_back(tmp_path, times):
    path = tmp_path / ".env"
    letters = st.sampled_from("'\"\\#$ ={}n") | st.characters(min_codepoint=33, max_codepoint=126)

    def check(draw):
        value = draw(st.text(letters, min_size=1, max_size=12).map(str.strip).filter(bool))
        path.write_text(env_line("NAME", value) + env_line("NEXT", "a b"))
        assert read_env_file(path).values == {"NAME": value, "NEXT": "a b"}

    fuzz(check, 100 * times)
