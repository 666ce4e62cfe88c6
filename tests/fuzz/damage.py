"""Ways to spoil a valid input, and the two lengths at which each fuzz test runs."""

import copy

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

ODD_TEXTS = (
    *("", " ", "0", "-0", "-1", "0.5", "1e-30", "1e30", "1e400", "1e-400", "1e999999999", "9" * 40, "9" * 5000),
    *(
        "NaN",
        "sNaN",
        "Infinity",
        "1,5",
        "1_0",
        "0x10",
        "\u0663",
        "\u00b2",
        "\0",
        "\n",
        "a/b:c",
        "-",
        "/",
        "*",
        "[",
        "%s",
    ),
    *("{{ 1 }}", "${", "<b>", "\U0001f4a5", "253402300800000", "-99999999999999", "0001-01-01T00:00:00Z"),
)
odd_scalars = st.sampled_from([*ODD_TEXTS, None, True, False, 0, -1, 2**63, 10**30, 1e308, 1e-308, 0.1])
odd_values = st.recursive(
    odd_scalars | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(ODD_TEXTS[:8]), inner, max_size=2),
    max_leaves=4,
)
_WIDE = pytest.param(20, marks=[pytest.mark.wide, pytest.mark.timeout(900)])
lengths = pytest.mark.parametrize("times", [1, _WIDE], ids=["quick", "wide"])


def fuzz(check, examples):
    """Call `check` with hypothesis's `draw`, this many times."""

    @settings(max_examples=examples, suppress_health_check=list(HealthCheck), report_multiple_bugs=False)
    @given(st.data())
    def run(data):
        check(data.draw)

    run()


def spoil_tree(draw, tree, words):
    """A copy with a few values replaced, removed or added. `words` are keys and values that the reader knows."""
    tree, known = copy.deepcopy(tree), st.sampled_from(words)
    for _ in range(draw(st.integers(1, 3))):
        if not (places := list(_places(tree))):
            break
        parent, key = places[draw(st.integers(0, len(places) - 1))]
        how = draw(st.sampled_from(["replace", "replace", "add", "remove"]))
        if how == "remove":
            del parent[key]
        else:
            key = draw(known) if how == "add" and isinstance(parent, dict) else key
            parent[key] = copy.deepcopy(draw(odd_scalars | known | odd_values))
    return tree


def spoil_text(draw, text, pieces):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        piece = draw(st.sampled_from([*pieces, *ODD_TEXTS]) | st.text(max_size=3))
        text = text[:start] + piece + text[start + draw(st.sampled_from([0, 0, 1, 5, 40])) :]
    return text


def _places(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from _places(tree[key])
