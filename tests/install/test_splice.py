"""An edit changes the lines that it is about, and no other."""

import pytest

from alertbot.install import splice

RULE, KEYS = {"name": "new", "when": ["fill"]}, {"url": "${URL}"}
ADDED = "- name: new\n{0}  when: [fill]\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("rules:\n- when: a # mine\n# next\nx: 1\n", f"rules:\n- when: a # mine\n{ADDED.format('')}# next\nx: 1\n"),
        ("Rules:\n    -   when: a", f"Rules:\n    -   when: a\n    {ADDED.format('    ')}"),
        ("rules: # none yet\nx: 1\n", f"rules: # none yet\n  {ADDED.format('  ')}x: 1\n"),
        ("rules:\n- body: |\n    a\n\nx: 1\n", f"rules:\n- body: |\n    a\n{ADDED.format('')}\nx: 1\n"),
        ("x: &a b\nrules:\n- when: *a\n", f"x: &a b\nrules:\n- when: *a\n{ADDED.format('')}"),
        ("x: 010\n", f"x: 010\n\nrules:\n  {ADDED.format('  ')}"),
        ("rules: [{when: a}, ] # mine\n", "rules: [{when: a}, {name: new, when: [fill]}, ] # mine\n"),
        ("rules: []\n", "rules: [{name: new, when: [fill]}]\n"),
        ('{"x": "é"}\n', '{"x": "é", rules: [{name: new, when: [fill]}]}\n'),
    ],
)
def test_an_entry_is_added_in_the_lists_own_style(before, after):
    assert splice.append(before, ["rules"], RULE) == after


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("channels:\n   a: b\n", "channels:\n   a: b\n   c:\n     url: ${URL}\n"),
        ("channels: {a: b}\n", "channels: {a: b, c: {url: '${URL}'}}\n"),
        ("channels:\n  c: old # mine\n  d: e\n", "channels:\n  c:\n    url: ${URL} # mine\n  d: e\n"),
        ("x: 1\n\n# mine\nrules: a\n", "x: 1\n\nchannels:\n  c:\n    url: ${URL}\n\n# mine\nrules: a\n"),
        ("# head\n", "# head\n\nchannels:\n  c:\n    url: ${URL}\n"),
    ],
)
def test_a_key_is_set(before, after):
    assert splice.put(before, ["channels", "c"], KEYS) == after


@pytest.mark.parametrize(
    ("before", "place", "after"),
    [
        ("a:\n  b: 1\n  # mine\n  c: 2\n", ["a", "b"], "a:\n  # mine\n  c: 2\n"),
        ("a: {b: 1, c: 2}\n", ["a", "b"], "a: {c: 2}\n"),
        ("a: {b: 1, c: 2}\n", ["a", "c"], "a: {b: 1}\n"),
        ("a:\n- b: 1\n  c: 2\n- d\n", ["a", 0], "a:\n- d\n"),
        ("a: {b: 1}\n", ["a", "z"], "a: {b: 1}\n"),
    ],
)
def test_a_key_or_an_entry_is_removed(before, place, after):
    assert splice.remove(before, place) == after


@pytest.mark.parametrize(
    "edit",
    [
        lambda: splice.put("a: &both\n  k: 1\nb: *both\n", ["a", "k"], "2"),
        lambda: splice.put("a: &both\n  k: 1\nb: *both\n", ["b", "k"], "2"),
        lambda: splice.put("a: &key 1\nb: *key\n", ["a"], "2"),
        lambda: splice.append("rules:\n  when: fill\n", ["rules"], RULE),
    ],
)
def test_an_edit_that_would_change_more_is_refused(edit):
    with pytest.raises(splice.CannotEdit):
        edit()
