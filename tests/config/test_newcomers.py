"""Rules typed without the manual. They were written by a model, not collected from people."""

import pytest

from alertbot.config.faults import BadFile
from tests.config.test_whole_file import ONE_ACCOUNT, read
from tests.helpers import cli

CUSHION = "near_liquidation: {cushion: [50%, 25%, 10%]}"
ONE_LOSS = "where: {net: {below: -100}}"
DIGEST = "digests: [{schedule: daily 18:00}]"
A_FILTER = "where: {symbol: BTC/USDT, value: {above: 1000}}"
LOAD = [
    "when: Fill",
    "{when: stop loss, urgent: yes}",
    "when: position closed",
    "when: no_stop",
    "when: {open loss: {above: -$200}}",
    "when: {low_balance: {below: 100 usdt}}",
    "{when: {near liquidation: {cushion: 30%}}, repeat: 5 minutes}",
    "{when: fill, where: {symbol: btc/usdt, value: {above: 5k}}}",
    "{when: no_stop, where: {leverage: {above: 20x}}}",
]
# What was typed, the line that its error must show, and the rule with that line in it.
LEAD_TO_THE_FIX = [
    ("when: {fill: {symbol: BTCUSDT}}", "where: {symbol: BTCUSDT}", "{when: fill, %s}"),
    ("when: {fill: {coin: [BTC, ETH]}}", "where: {base: [BTC, ETH]}", "{when: fill, %s}"),
    ("when: {fill: {where: {side: sell}}}", "where: {side: sell}", "{when: fill, %s}"),
    ("when: {fill: , value: {above: 1000}}", "where: {value: {above: 1000}}", "{when: fill, %s}"),
    ("when: {symbol: ETHUSDT}", "where: {symbol: ETHUSDT}", "{when: fill, %s}"),
    ("when: {fill: {client_id: 'grid-*'}}", 'where: {client_id: "grid-*"}', "{when: fill, %s}"),
    ("when: {margin: {above: 80%, notify: phone}}", "notify: phone", "{when: {margin: {above: 80%%}}, %s}"),
    ("when: {no_stop: {leverage: {above: 10}}}", "where: {leverage: {above: 10}}", "{when: no_stop, %s}"),
    ("when: daily summary", DIGEST, "when: fill\n%s"),
    ("{when: fill, summary: daily}", DIGEST, "when: fill\n%s"),
    ("{when: fill, schedule: daily 18:00}", DIGEST, "when: fill\n%s"),
    ("when: {loss: {above: 100}}", ONE_LOSS, "{when: position_closed, %s}"),
    ("when: losing trade", ONE_LOSS, "{when: position_closed, %s}"),
    ("when: {position_closed: {loss: 100}}", ONE_LOSS, "{when: position_closed, %s}"),
    ("when: daily_loss", "loss_budget: {above: 500 USDT, per: day}", "when: {%s}"),
    ("when: near_liquidation", CUSHION, "when: {%s}"),
    ("when: {liquidation: 10%}", CUSHION, "when: {%s}"),
    ("when: liquidation warning", CUSHION, "when: {%s}"),
    ("when: {margin: 80%}", "margin: {above: 80%}", "when: {%s}"),
    ("when: no stop loss", "no_stop: {for: 2m}", "when: {%s}"),
    ("when: {no_stop: {after: 5m}}", "no_stop: {for: 2m}", "when: {%s}"),
    ("when: {unrealized_loss: 200}", "open_loss: {above: 200 USDT}", "when: {%s}"),
    ("when: {open_loss: {above: 200}}", "open_loss: {above: 200 USDT}", "when: {%s}"),
    ("when: {balance: {below: 100}}", "low_balance: {below: 200 USDT}", "when: {%s}"),
    ("when: {stale: {after: 2}}", "stale: {after: 1h}", "when: {%s}"),
    ("when: fill or cancel", "[fill, cancel]", "when: %s"),
    ("{when: fill, if: {side: buy}}", "where: {symbol: BTC/USDT}", "{when: fill, %s}"),
    ("{when: fill, where: {value: '> 1000'}}", "{above: 1000}", "{when: fill, where: {value: %s}}"),
    ("{when: fill, where: {profit: {below: -100}}}", "pnl: {below: -100}", "{when: fill, where: {%s}}"),
    ("{when: liquidation, every: 5m}", "repeat: 5m", "{when: liquidation, %s}"),
    ("{when: near_liquidation, cushion: 20%}", "when: {near_liquidation: {cushion: 20%}}", "%s"),
    ("{when: no_stop, for: 10 min}", "when: {no_stop: {for: 10 min}}", "%s"),
    ("{when: fill_rate, above: 9, within: 1m}", "when: {fill_rate: {above: 9, within: 1m}}", "%s"),
    ("{when: open_loss, where: {above: 5%}}", "when: {open_loss: {above: 5%}}", "%s"),
    ("{when: fill, above: 1000}", "where: {value: {above: 1000}}", "{when: fill, %s}"),
    ("{when: fill, where: {above: 1000}}", "value: {above: 1000}", "{when: fill, where: {%s}}"),
    ("{when: fill, where: BTCUSDT}", A_FILTER, "{when: fill, %s}"),
    ("{when: fill, where: value > 5000}", A_FILTER, "{when: fill, %s}"),
    ("{when: fill, where: [{symbol: BTCUSDT}, {side: buy}]}", A_FILTER, "{when: fill, %s}"),
    ("{when: fill, where: {market: futures}}", "market: [linear, inverse]", "{when: fill, where: {%s}}"),
    ("{when: position_opened, where: {leverage: 20x}}", "where: {leverage: {above: 10}}", "{when: no_stop, %s}"),
    ("{when: stop_loss, escalate: phone}", "escalate: {after: 10m, notify:", "{when: stop_loss, %s phone}}"),
    ("when: {low_balance: {coin: USDT, below: 500}}", "low_balance: {below: 200 USDT}", "when: {%s}"),
    ("{when: stop_loss, escalate: {notify: phone}}", "{after: 10m, notify:", "{when: stop_loss, escalate: %s phone}}"),
    ("{when: stop_loss, repeat: {every: 5m, times: 3}}", "5m", "{when: stop_loss, repeat: %s}"),
    ("{when: fill, where: {price: {between: [1, 2]}}}", "{above: 100, below: 200}", "{when: fill, where: {price: %s}}"),
    ("{when: fill, throttle: 5m}", "cooldown: 10m", "{when: fill, %s}"),
    ("{when: fill, sound: off}", "silent: true", "{when: fill, %s}"),
    ("{when: fill, and: {side: buy}}", "where: {side: buy}", "{when: fill, %s}"),
    ("{when: fill, then: notify phone}", "notify: [phone]", "{when: fill, %s}"),
    ("fill", "when: fill", "%s"),
    ("name: big", "when: fill", "%s"),
]


def doubts(folder, rule):
    """Apart from the advice on how to answer an alert that repeats."""
    warnings = read(folder, f"{ONE_ACCOUNT}rules:\n- {rule}").warnings
    return [each.message for each in warnings if "alertbot ack" not in each.message]


@pytest.mark.parametrize("typed", LOAD)
def test_a_rule_that_can_mean_only_one_thing_loads(tmp_path, typed):
    assert doubts(tmp_path, typed) == []


@pytest.mark.parametrize(("typed", "line", "mended"), LEAD_TO_THE_FIX, ids=[row[0] for row in LEAD_TO_THE_FIX])
def test_any_other_gets_an_error_that_shows_a_working_line(tmp_path, typed, line, mended):
    with pytest.raises(BadFile) as refusal:
        read(tmp_path, f"{ONE_ACCOUNT}rules:\n- {typed}")
    assert line in str(refusal.value)
    assert doubts(tmp_path, mended % line) == []


def test_a_loss_on_one_trade_is_not_sent_to_the_budget(tmp_path):
    with pytest.raises(BadFile) as refusal:
        read(tmp_path, f"{ONE_ACCOUNT}rules: [{{when: big loss}}]")
    assert "loss_budget" not in str(refusal.value)


def test_advice_does_not_repeat_what_could_be_a_secret(tmp_path):
    with pytest.raises(BadFile) as refusal:
        read(tmp_path, f"{ONE_ACCOUNT}rules: [{{when: {{fill: {{notify: 'tgram://123:abcdefgh/4'}}}}}}]")
    assert "notify: ..." in str(refusal.value)


def test_a_stray_setting_is_one_fault_and_hides_no_other(tmp_path):
    with pytest.raises(BadFile) as refusal:
        read(tmp_path, f"{ONE_ACCOUNT}rules:\n- when: margin\n  above: 80%\n  notify: pager\n")
    stray, channel = str(refusal.value).splitlines()
    assert ":6:3: " in stray and stray.endswith("when: {margin: {above: 80%}}")
    assert "unknown channel 'pager'" in channel


def test_a_time_held_and_a_leverage_are_read_as_traders_write_them(tmp_path):
    (tmp_path / "r.yaml").write_text(f"""{ONE_ACCOUNT}
rules:
- {{name: scalp, when: position_closed, where: {{held: {{below: 5m}}}}}}
- {{name: swing, when: position_closed, where: {{held: {{above: 2h}}}}}}
- {{name: seconds, when: position_closed, where: {{held: {{above: 300, below: 7200}}}}}}
- {{name: steep, when: no_stop, where: {{leverage: {{above: 10x}}}}}}
examples:
- {{round_trip: {{profit: 1, held: 4m}}, fires: scalp}}
- {{round_trip: {{profit: 1, held: 6m}}, fires: seconds}}
- {{round_trip: {{profit: 1, held: 3h}}, fires: swing}}
- {{position: {{leverage: 20, stop_size: 0, age: 1h}}, fires: steep}}
- {{position: {{leverage: 5, stop_size: 0, age: 1h}}, fires: []}}
""")
    result = cli("test", "-c", tmp_path / "r.yaml")
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("{when: position_closed, where: {ended_by: stoploss}}", "did you mean 'stop_loss'?"),
        ("{when: position_closed, where: {ended_by: sl}}", "choose from order, stop, stop_loss"),
        ("{when: no_stop, where: {margin_mode: isolate}}", "did you mean 'isolated'?"),
        ("when: {open_profit: {above: 2R}}", "'R' is no coin"),
        ("{when: position_closed, where: {ended_by: [Stop Loss, '*_stop'], complete: yes}}", None),
    ],
)
def test_a_word_that_would_match_nothing_is_warned_of(tmp_path, typed, advice):
    assert [advice in each for each in doubts(tmp_path, typed)] == ([True] if advice else [])
