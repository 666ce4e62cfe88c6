import pytest

from alertbot import RuleKind, Settings
from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.registry import Registry
from tests.helpers import cli

REGISTRY = Registry()
TOP = """\
accounts:
  main: {venue: bybit, api_key: k, api_secret: s}
  rio: {venue: ripio, api_key: k, api_secret: s, pairs: [BTC_BRL]}
channels: {phone: 'json://127.0.0.1:9/'}
rules:
  - when: placed
  - """
NEAR = "{near_liquidation: {within: 5%}}"


def read(folder, rule):
    (folder / "r.yaml").write_text(TOP + rule)
    return load(folder / "r.yaml", REGISTRY, need_secrets=False)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("{when: fill, where: {value: {above: 20.000}}}", "20.000 is read as 20; if you mean 20000"),
        ("when: {fee_budget: {above: 1.500 BRL}}", "1.500 is read as 1.5"),
        ("when: {fee_threshold: {above: [1%, 5 dollars]}}", "'DOLLARS' is no coin"),
        ("when: {fee_threshold: {above: 5 USTD}}", "'USTD' is no coin"),
        ("when: {fee_budget: {above: 1k}}", "names no coin, and is read as 1000 USD"),
        ("when: {fee_budget: {above: 30 bps}}", "a budget is an amount with its coin"),
        ("{when: fill, where: {symbol: BTC-USDT-SWAP}}", "in no form that the accounts use"),
        ("{when: fill, where: {not: {symbol: [BTCUSDT, BTC-PERP]}}}", "'BTC-PERP' is in no form"),
        ("{when: fill, where: {symbol: bitcoin}}", "in no form"),
        ("{when: fill, where: {account: rio, symbol: ETH/BRL}}", "they watch BTC_BRL"),
        ("{when: fill, where: {account: rio, market: linear}}", "they watch spot"),
        ("{when: fill, where: {base: BTCUSDT}}", "looks like a pair"),
        ("{when: fill, where: {type: Stop Market}}", "a stop's type is limit or market"),
        ("{when: fill, where: {value: {below: 0}}}", "value is never below 0"),
        ("{when: partial_fill, where: {filled_share: {above: 100}}}", "never above 100%"),
        ("{when: partial_fill, where: {filled_share: {above: 0.5}}}", "read as 0.5%"),
        ("{when: cancel, where: {value: {above: 5}}}", "write 'ordered_value'"),
        ("{when: reject, where: {filled: {above: 0}}}", "nothing of such an order is filled"),
        ("{when: fill, where: {filled_share: {below: 50}}}", "such an order is complete"),
        ("{when: fill, where: {side: long}}", "long and short are for positions"),
        ("{when: stop_loss, where: {stop: take_profit}}", "opposite"),
        ("{when: fill, where: {side: buy, not: {side: buy}}}", "leaves out all"),
        ("{when: fill, where: {account: main, venue: ripio}}", "leaves out every account"),
        ("{when: fill, where: {account: rio, pnl: {below: 0}}}", "pnl is never reported by rio (ripio)"),
        ("{when: liquidation, where: {account: rio}}", "'liquidation' cannot fire"),
        (f"{{when: {NEAR}, where: {{account: rio}}}}", "account rio reports no positions"),
        (f"{{when: {NEAR}, where: {{account: main, client_id: x}}}}", "a position has no client_id"),
        ("{when: {margin: {above: 0.8}}, where: {account: main}}", "write the % sign"),
        ("{when: fill, where: {market: spot, pnl: {below: 0}}}", "a spot trade has no realised profit"),
        ("{when: {loss_budget: {above: $9}}, where: {market: spot}}", "spot has no positions and no realised"),
        (f"{{when: {NEAR}, where: {{account: main, market: spot}}}}", "spot has no positions"),
        ("{when: fill, where: {symbol: BTC/USDT, base: ETH}}", "no symbol of this filter has that base"),
        ("{when: fill, where: {symbol: BTC/USDT, value: {above: 100 EUR}}}", "no symbol of this filter has EUR"),
        ("{when: {silence: {for: 1h}}, title: '{{ order.symbol }}'}", "about no order"),
        ("{when: fill, title: '{{ position.size }}'}", "about no position"),
    ],
)
def test_a_doubtful_rule_loads_with_a_warning_at_its_line(tmp_path, rule, expected):
    assert [fault.line for fault in read(tmp_path, rule).warnings if expected in fault.message] == [7]


@pytest.mark.parametrize(
    "rule",
    [
        "{when: fill, where: {symbol: [BTCUSDT, eth-usdt, 'SOL/USDT:USDT', BTCPERP, BTCUSDT.P, BTC-26DEC25, DOGE*]}}",
        "{when: fill, where: {base: [FDUSD, 1000PEPE, WBTC], price: {above: 1.085}, pnl: {below: 0}}}",
        "{when: fill, where: {account: rio, symbol: btcbrl, base: BTC, quote: B*}}",
        "{when: cancel, where: {ordered_value: {above: 1.500k}, filled: {below: 1}}}",
        "{when: [{fee_threshold: {above: [1.500%, 5 MNT]}}, {fill_rate: {above: 5, within: 1m}}]}",
        "{when: fill, where: {symbol: [BTC/USDT, ETH/USDC], base: eth, quote: USD*}}",
        "{when: fill, where: {market: {not: spot}, pnl: {below: 0}, symbol: BTC/USDT, base: {not: ETH}}}",
        "{when: fill, where: {symbol: btc/usdt, value: {above: $100}, quantity: {above: 1 BTC}}}",
        "{when: fill, where: {symbol: [BTC/USDT, BTC/E*], value: {above: 100 EUR}}}",
        "{when: fill, where: {side: [buy, sell], not: {side: buy}}}",
    ],
)
def test_a_sound_rule_gets_no_warning(tmp_path, rule):
    assert read(tmp_path, rule).warnings == []


def test_maker_given_as_a_type_is_sent_to_liquidity_and_not_to_market(tmp_path):
    with pytest.raises(BadFile) as refusal:
        read(tmp_path, "{when: fill, where: {type: maker}}")
    assert "write liquidity: maker" in refusal.value.faults[0].message


def test_check_prints_warnings_and_succeeds(tmp_path):
    read(tmp_path, "when: fill\ntimezone: EST")
    result = cli("check", "-c", tmp_path / "r.yaml")
    assert (result.exit_code, result.stderr.partition("r.yaml:")[2][:36]) == (0, "8:11: warning: EST is a fixed offset")


def test_what_cannot_be_known_and_what_is_unprotected_are_kept_for_doctor(tmp_path):
    loaded = read(tmp_path, f"{{when: {NEAR}, where: {{base: BTX}}}}")
    assert ["'BTX'" in fault.message for fault in loaded.unconfirmed] == [True]
    assert any("account rio" in fault.message for fault in loaded.unserved)


def test_a_plugins_kind_is_not_judged_by_what_its_name_means_to_us(tmp_path, monkeypatch):
    class Theirs(RuleKind):
        name, wants = "margin", {"fill"}

        class Settings(Settings):
            mode: str

    monkeypatch.setitem(REGISTRY.kinds, "margin", [(Theirs, None)])
    assert read(tmp_path, "when: {margin: {mode: cross}}").warnings == []
