import json
import os
import re
import subprocess
import sys

import pytest

from alertbot.registry import Registry
from alertbot.testing import wait_until
from tests.helpers import HEAD, ROOT, cli, mentions, settle

FAULTY = '''
from alertbot import RuleKind, Venue, hookimpl

class Boom(RuleKind):
    """Never."""
    name = "boom"
    def matches(self, change):
        raise RuntimeError("kind went boom")
    title = matches

class Shaky(Venue):
    name = "shaky"
    async def stream(self, feed):
        if not hasattr(self, "tried"):
            self.tried = True
            raise __import__("asyncio").CancelledError
        raise RuntimeError("venue went boom")

@hookimpl
def register_rule_kinds():
    return [Boom]

@hookimpl
def register_venues():
    return [Shaky]
'''


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, source):
        site = tmp_path / "site"
        (site / f"{name}-1.dist-info").mkdir(parents=True)
        (site / f"{name}-1.dist-info/METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (site / f"{name}-1.dist-info/entry_points.txt").write_text(f"[alertbot]\n{name} = {name}\n")
        (site / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(site)
        monkeypatch.setenv("PYTHONPATH", str(site))

    return install


def check(folder, rules):
    (folder / "r.yaml").write_text(f"{HEAD}rules: {rules}")
    return cli("check", "-c", folder / "r.yaml")


@pytest.mark.wide
def test_the_example_installs_appears_in_the_schema_and_passes_its_own_tests(tmp_path):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path,
    ]
    subprocess.run([*pip, ROOT / "plugins/example"], check=True, capture_output=True)

    def run(*arguments):
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run([sys.executable, "-m", *arguments], env=env, cwd=tmp_path, capture_output=True, text=True)

    schema = run("alertbot", "schema").stdout
    assert all(f'"{name}"' in schema for name in ("acme", "token", "price_improvement", "percent", "network"))
    head = "accounts: {a: {venue: acme, token: t}}\nchannels: {c: 'json://127.0.0.1'}\n"
    (tmp_path / "r.yaml").write_text(head + "rules: [{when: {price_improvement: {percent: 0.5}}}]")
    row = {"id": "1", "pair": "A/B", "side": "buy", "state": "done", "size": 1, "price": 100, "filled": 1, "cost": 99}
    (tmp_path / "frames").write_text(json.dumps({"orders": [row | {"time": 1797775391}]}))
    assert "Bought 1 A at 99 B, 1% better" in run("alertbot", "replay", "-c", "r.yaml", "frames").stdout
    contract = run(
        "pytest", "-q", "-p", "no:cacheprovider", ROOT / "plugins/example/tests", "-k", "fill or catch_up or deposit"
    )
    assert "4 passed" in contract.stdout, contract.stdout


def test_a_plugin_that_fails_to_import_is_named_and_stops_only_what_uses_it(install, tmp_path):
    install("broken_one", "import no_such_library")
    assert "Plugin broken_one (broken_one 1) failed to load: ModuleNotFoundError" in cli("plugins").stdout
    assert check(tmp_path, "[{when: fill}]").exit_code == 0
    assert "plugin broken_one failed to load" in check(tmp_path, "[{when: novel}]").stderr


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("title = matches", "wants = 'close'", "must be a set"),
        ("title = matches", "", "no method title"),
        ("@hookimpl", "", "no hook"),
    ],
)
def test_a_malformed_plugin_is_refused_at_load(install, old, new, said):
    install(f"malformed_{len(said)}_{len(new)}", FAULTY.replace(old, new))
    assert said in cli("plugins").stdout


LOANS = """
from alertbot import Event, hookimpl

class Loan(Event, frozen=True, kw_only=True):
    subject = "loan"
    derived = ("NAME",)

    @property
    def untyped(self):
        return 1

@hookimpl
def register_subjects():
    return [Loan]
"""


@pytest.mark.parametrize("name", ["untyped", "absent"])
def test_a_subject_with_a_faulty_derived_field_costs_only_its_plugin(install, tmp_path, name):
    install(f"loans_{name}", LOANS.replace("NAME", name))
    assert f"Loan.{name} is in 'derived'" in cli("plugins").stdout
    assert check(tmp_path, "[{when: fill}]").exit_code == 0


def test_only_the_venue_in_use_is_imported(tmp_path):
    script = "import sys; from alertbot.registry import Registry; Registry().venue('bybit-v3'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r"\balertbot_([a-z]+)", modules)) == {"bybit", "rules"}
    assert check(tmp_path, "[{when: fill, where: {not: {venue: okx}}}]").exit_code == 0
    assert "'okx'" in check(tmp_path, "[{when: fill, where: {venue: okxx}}]").stderr


def test_a_plugin_that_claims_the_name_of_one_of_our_venues(install):
    install("second_okx", FAULTY.replace('"shaky"', '"okx"'))
    with pytest.raises(ValueError, match="claimed by the plugins okx"):
        Registry().venue("okx")


def test_two_plugins_that_claim_one_name(install, tmp_path):
    install("rival", FAULTY.replace('"boom"', '"fill"'))
    assert "'fill' is claimed by the plugins rival (rival 1) and rules" in check(tmp_path, "[{when: fill}]").stderr
    assert cli("plugins").exit_code == 1


def test_a_plugin_that_raises_costs_only_its_own_rule_or_account(install, file, start, bybit, inbox):

    install("faulty", FAULTY)
    file["accounts"]["other"] = {"venue": "shaky"}
    file["rules"].insert(0, {"when": "boom"})
    start(wait=False)
    wait_until(lambda: bybit.subscribers)
    inbox.wait_for("Account other is down", "venue went boom")
    settle(bybit, inbox)
    settle(bybit, inbox)
    assert mentions(inbox, "kind went boom") == 1


def test_the_guides_position_kind_and_notifier_work_as_printed(install, file, start, bybit, inbox):
    _, kind, _, _, notifier, _ = re.findall(r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)
    install("guide_kind", kind)
    install("guide_notifier", notifier)
    file["channels"] = {"desk": f"pager://127.0.0.1:{inbox.port}/desk"}
    file["rules"].append({"when": {"leverage": {"above": 2}}})
    bybit.hold("long", "0.5")
    inbox.refuse = lambda message: None if inbox.refusals else 503
    bot = start()
    assert inbox.wait_for("High leverage: long 0.5 BTC").path == "/desk"
    assert ("failed to load" in bot.log, inbox.refusals) == (False, [503])
