import pytest


def title_of(bench, template):
    bench.load(f'{{when: fill, title: "{template}"}}')
    return bench.order()[0]


@pytest.mark.parametrize(
    "template",
    [
        "{% for c in body %}" * 5 + "{% endfor %}" * 5,
        "{% macro m(n) %}{% if n %}{{ m(n - 1) }}{{ m(n - 1) }}{% endif %}{% endmacro %}{{ m(60) }}",
        "{% set a = body %}" + "{% set a = a ~ a %}" * 60,
        "{% set a = body %}" + "{% set a = [a, a] %}" * 60 + "{{ a }}",
        "{% set a = body %}" + "{% set a %}{{ a }}{{ a }}{% endset %}" * 60,
        "{% set a = body * 200 %}{{ a | replace('', a) | length }}",
        "{{ 'x' | center(9999999999) }}",
        "{{ 'x'.ljust(9999999999) }}",
        "{{ '%9999999999d' % 1 }}",
        "{{ '{:9999999999}'.format(1) }}",
        "{{ body | slice(9999999999) | list }}",
        "{{ (9 ** 999999) | int }}",
    ],
    ids=lambda template: template[:30],
)
def test_a_runaway_template_gives_way_to_the_default_text(bench, template):
    assert title_of(bench, template + "x") == "Bought 2 BTC at 100 USDT"
    assert "SecurityError" in bench.faults.pop()


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("{% for a, b in [(1, 2), (3, 4)] %}{{ a ~ b }}{{ '-' if not loop.last }}{% endfor %}", "12-34"),
        ("{{ '%.2f' % order.value }} {{ '{:,.1f}'.format(order.value) }} {{ 7 % 4 }}", "200.00 200.0 3"),
        ("{{ title.split() | map('upper') | join('_') | replace('_AT', '') }}", "BOUGHT_2_BTC_100_USDT"),
        ("{% set margin = {'x': 1} %}{{ margin.x }}", "1"),
    ],
)
def test_ordinary_templates_are_not_hindered(bench, template, text):
    assert title_of(bench, template) == text
