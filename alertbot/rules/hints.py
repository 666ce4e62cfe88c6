"""Where to send someone who guessed a name. Spelling alone would often point to the opposite of what was meant."""

from collections.abc import Mapping

from alertbot.settings import keyword

_CUSHION = "near_liquidation: {cushion: [50%, 25%, 10%]}"
_NEAR = f"for a warning beforehand, write {_CUSHION}"
_NO_PRICES = (
    "alertbot watches prices only for your positions, as with open_loss: {above: 5%} or open_profit: {above: 5%}"
)
_ONE_LOSS = "when: position_closed, with where: {net: {below: -100}}"
_OPEN_LOSS = "open_loss: {above: 200 USDT}"
_LOSSES = (
    f"for a loss on one trade, write {_ONE_LOSS}; for a position that is still open, {_OPEN_LOSS}; "
    "for a day's losses together, loss_budget: {above: 500 USDT, per: day}"
)
_PROFITS = (
    "for a profit on one trade, write when: position_closed, with where: {net: {above: 100}}; "
    "for a position that is still open, open_profit: {above: 200 USDT}"
)
_LOW_BALANCE = "write low_balance: {below: 200 USDT}"
DIGEST = "a summary on a schedule is no rule; write, beside 'rules:', digests: [{schedule: daily 18:00}]"


def _each_word(table: Mapping[str, str]) -> dict[str, str]:
    return {word: advice for words, advice in table.items() for word in words.split()}


_WRONG_KINDS = _each_word(
    {
        "no_fill no_fills no_trade no_trades no_activity no_orders idle inactive inactivity quiet silent heartbeat": (
            "for a time without trades, write silence: {for: 1h}; for one order that waits, stale: {after: 1h}"
        ),
        "unfilled not_filled never_filled still_open open_too_long timeout pending stuck old forgotten": (
            "for an order that stays open, write stale: {after: 1h}"
        ),
        "liquidation_warning liquidation_risk liquidation_price liquidation_distance pre_liquidation near_liq "
        "before_liquidation close_to_liquidation liquidation_near liq_warning liq_price cushion": _NEAR,
        "liquidated liq adl deleveraged": "did you mean 'liquidation'? " + _NEAR.capitalize(),
        "margin_call margin_ratio margin_level margin_usage margin_use low_margin mmr": "write margin: {above: 80%}",
        "sl stop stopped stopped_out stop_out stop_hit sl_hit trailing_stop": (
            "did you mean 'stop_loss'? For every kind of stop, write 'triggered'"
        ),
        "no_stop_loss no_sl missing_stop missing_stop_loss stop_missing without_stop unprotected naked": (
            "write no_stop: {for: 2m}"
        ),
        "tp tp_hit target target_hit": "did you mean 'take_profit'?",
        "daily_loss weekly_loss max_daily_loss loss_limit": "write loss_budget: {above: 500 USDT, per: day}",
        "big_loss losing_trade trade_loss loss_per_trade bad_trade": f"for a loss on one trade, write {_ONE_LOSS}",
        "loss losses max_loss": _LOSSES,
        "drawdown floating_loss position_loss losing_position": f"write {_OPEN_LOSS}",
        "profit win gain big_win": _PROFITS,
        "pnl realised_profit realized_profit": "write 'fill', with where: {pnl: {above: 0}} or {pnl: {below: 0}}",
        "trade trades executed execution done complete completed order_filled": "did you mean 'fill'?",
        "big_trade large_trade big_order large_order big_fill": "write 'fill', with where: {value: {above: 10000}}",
        "buy sell bought sold": "write 'fill', with where: {side: buy} or {side: sell}",
        "maker taker": "write 'fill', with where: {liquidity: maker} or {liquidity: taker}",
        "partial partially_filled": "did you mean 'partial_fill'?",
        "new new_order created order order_placed": "did you mean 'placed'?",
        "open opened": "for a position, write 'position_opened'; for an order, 'placed'",
        "new_position entry long short": "did you mean 'position_opened'? It takes where: {side: long}",
        "close closed exit trade_closed round_trip": "did you mean 'position_closed'?",
        "position": "write [position_opened, position_closed]",
        "failed error refused": "did you mean 'reject'?",
        "fee fees high_fee commission": "write fee_threshold: {above: 5 USDT} or fee_budget: {above: 50 USDT}",
        "runaway burst too_many_fills too_many_orders overtrading rate": "write fill_rate: {above: 20, within: 1m}",
        "slip bad_fill": "write slippage: {above: 0.3%}",
        "disconnect disconnected offline outage down": "you are told of outages without a rule; see 'health:'",
        "daily weekly every_day end_of_day": DIGEST,
    }
)
# By any one word of the name.
_WRONG_PARTS = _each_word(
    {
        "summary report digest recap": DIGEST,
        "price prices pump dump rsi volume candle": _NO_PRICES,
        "funding": "no kind tells of funding; it counts in the net of 'position_closed'",
        "deposit deposits withdraw withdrawal withdrawals transfer transfers": (
            f"alertbot does not watch deposits or withdrawals; for what is left, {_LOW_BALANCE}"
        ),
        "balance balances wallet equity": _LOW_BALANCE,
        "unrealised unrealized upnl": f"write {_OPEN_LOSS} or open_profit: {{above: 200 USDT}}",
    }
)
#: A line that works, for each kind with settings.
WORKING_LINES = {
    "near_liquidation": _CUSHION,
    "margin": "margin: {above: 80%}",
    "no_stop": "no_stop: {for: 2m}",
    "open_loss": _OPEN_LOSS,
    "open_profit": "open_profit: {above: 200 USDT}",
    "low_balance": "low_balance: {below: 200 USDT}",
    "loss_budget": "loss_budget: {above: 500 USDT, per: day}",
    "fee_budget": "fee_budget: {above: 50 USDT, per: day}",
    "fee_threshold": "fee_threshold: {above: 5 USDT}",
    "slippage": "slippage: {above: 0.3%}",
    "fill_rate": "fill_rate: {above: 20, within: 1m}",
    "silence": "silence: {for: 1h}",
    "stale": "stale: {after: 1h}",
}
# By the kind that was named, and a setting that it does not have.
_WRONG_SETTINGS = {
    "liquidation": _each_word({"within distance near below above before at percent cushion": _NEAR}),
    "near_liquidation": _each_word({"below distance at percent above": f"write 'within', or {_CUSHION}"}),
    "margin": _each_word({"below within": "it is the share in use, and 100% is liquidation: margin: {above: 80%}"}),
    "loss_budget": _each_word({"below": "write the size of the loss, as in loss_budget: {above: 500 USDT}"}),
    "open_loss": _each_word({"below": f"write the size of the loss, as in {_OPEN_LOSS}"}),
    "low_balance": _each_word({"coin asset currency": f"the coin goes with the amount: {_LOW_BALANCE}"}),
    "silence": _each_word({"after within": "write 'for', as in silence: {for: 1h}"}),
    "stale": _each_word({"for within": "write 'after', as in stale: {after: 1h}"}),
    "fill_rate": _each_word(
        {
            "per in window": "write 'within', as in fill_rate: {above: 20, within: 1m}",
            "below": "for too few trades, write silence: {for: 1h}",
        }
    ),
    "fill": _each_word({"above below": "a size goes under 'where:', as in where: {value: {above: 1000}}"}),
    "position_closed": _each_word({"above below loss profit": f"a result goes under 'where:'; write {_ONE_LOSS}"}),
}
#: What people write for a field of a filter, and the field.
FIELD_SYNONYMS = _each_word(
    {"pair pairs ticker instrument symbols": "symbol", "coin coins asset token": "base", "exchange": "venue"}
)
WRONG_FIELDS = {word: f"write '{field}'" for word, field in FIELD_SYNONYMS.items()} | _each_word(
    {
        "size qty amount": "write 'quantity' for coins, or for what they cost value: {above: 1000}",
        "notional cost total min_value min_size": "write 'value', as in value: {above: 1000}",
        "profit loss": "write 'pnl'; a loss is pnl: {below: 0}, and one of over 100 is pnl: {below: -100}",
        "net": f"that is a whole trade's result: write {_ONE_LOSS}",
        "leverage": "only a guard knows that, as in when: no_stop, with where: {leverage: {above: 10}}",
        "above below min max": "a comparison goes under its field, as in value: {above: 1000}",
        "maker taker": "write liquidity: maker, or liquidity: taker",
        "status": "the kind under 'when:' chooses that, such as fill or cancel",
        "fee fees": "write, under 'when:', fee_threshold: {above: 5 USDT}",
        "unrealised_profit unrealized_profit unrealised_pnl unrealized_pnl upnl": f"write, under 'when:', {_OPEN_LOSS}",
        "exclude except": "write 'not', as in not: {base: BTC}",
    }
)
#: What people write for a key of a rule.
WRONG_RULE_KEYS = _each_word(
    {
        "schedule at time cron digest": DIGEST,
        "every": "to ring until you answer, write repeat: 5m; for fewer messages, cooldown: 10m; " + DIGEST,
        "if filter filters only condition": "write 'where', as in where: {symbol: BTC/USDT}",
        "on event trigger kind": "write 'when', as in when: fill",
        "channel channels to send send_to": "write 'notify', as in notify: [phone]",
        "message text": "write 'body', as in body: \"{{ order.symbol }} has filled\"",
        "priority important": "write urgent: true",
        "throttle limit rate_limit debounce": "for fewer messages, write cooldown: 10m",
        "sound mute muted quiet": "for no sound, write silent: true",
        "then do action": "a rule can only tell you; to say where, write notify: [phone]",
        "and": "a further condition goes under 'where:', as in where: {side: buy}",
        "quiet_hours hours between": "a channel has those: put quiet_hours: 22:00-07:00 beside its 'url:'",
        "enabled disabled active": "to turn a rule off, put # before each of its lines",
        "above below": "a comparison goes under 'where:' and its field, as in where: {value: {above: 1000}}",
        "within after for per cushion": "it goes in the braces of a kind that has it, as in when: {stale: {after: 1h}}",
    }
)


def advice_on_kind(name: str) -> str | None:
    word = keyword(name)
    parts = (_WRONG_PARTS[part] for part in word.split("_") if part in _WRONG_PARTS)
    return _WRONG_KINDS.get(word) or next(parts, None)


def advice_on_setting(kind: str, key: str) -> str | None:
    return _WRONG_SETTINGS.get(kind, {}).get(keyword(key))
