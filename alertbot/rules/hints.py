"""Where to send someone who guessed a name. Spelling alone would often point to the opposite of what was meant."""

from collections.abc import Mapping

from alertbot.settings import keyword

_NEAR = "for a warning beforehand, write near_liquidation: {within: 10%}"
_NO_PRICES = "alertbot does not watch prices; an order at that price can be watched with 'placed' and 'fill'"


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
        "before_liquidation close_to_liquidation liquidation_near liq_warning liq_price": _NEAR,
        "liquidated liq adl deleveraged": "did you mean 'liquidation'? " + _NEAR.capitalize(),
        "margin_call margin_ratio margin_level margin_usage margin_use low_margin mmr": "write margin: {above: 80%}",
        "sl stop stopped stopped_out stop_out stop_hit sl_hit trailing_stop": (
            "did you mean 'stop_loss'? For every kind of stop, write 'triggered'"
        ),
        "tp tp_hit target target_hit": "did you mean 'take_profit'?",
        "loss daily_loss max_loss loss_limit drawdown": "write loss_budget: {above: 500 USDT, per: day}",
        "pnl profit win realised_profit realized_profit": "write 'fill', with where: {pnl: {above: 0}}",
        "trade trades executed execution done complete completed order_filled": "did you mean 'fill'?",
        "buy sell bought sold": "write 'fill', with where: {side: buy} or {side: sell}",
        "maker taker": "write 'fill', with where: {liquidity: maker} or {liquidity: taker}",
        "partial partially_filled": "did you mean 'partial_fill'?",
        "new new_order open opened created order order_placed": "did you mean 'placed'?",
        "close closed position position_closed position_opened": "positions change by orders, so write 'fill'",
        "failed error refused": "did you mean 'reject'?",
        "fee fees high_fee commission": "write fee_threshold: {above: 5 USDT} or fee_budget: {above: 50 USDT}",
        "runaway burst too_many_fills too_many_orders overtrading rate": "write fill_rate: {above: 20, within: 1m}",
        "slip bad_fill": "write slippage: {above: 0.3%}",
        "disconnect disconnected offline outage down": "you are told of outages without a rule; see 'health:'",
        "summary report daily digest": "a summary goes under 'digests:'",
    }
)
_UNWATCHED = _each_word(
    {
        "price prices pump dump rsi volume candle": _NO_PRICES,
        "funding": "alertbot does not watch funding",
        "deposit deposits withdraw withdrawal withdrawals transfer transfers balance": (
            "alertbot does not watch deposits, withdrawals or balances"
        ),
        "unrealised unrealized upnl": "alertbot does not watch unrealised profit; " + _NEAR,
    }
)
# By the kind that was named, and a setting that it does not have.
_WRONG_SETTINGS = {
    "liquidation": _each_word({"within distance near below above before at percent": _NEAR}),
    "near_liquidation": _each_word({"below distance at percent above": "write 'within'"}),
    "margin": _each_word({"below within": "it is the share in use, and 100% is liquidation: margin: {above: 80%}"}),
    "loss_budget": _each_word({"below": "write the size of the loss, as in loss_budget: {above: 500 USDT}"}),
    "silence": _each_word({"after within": "write 'for'"}),
    "stale": _each_word({"for within": "write 'after'"}),
    "fill_rate": _each_word({"per in window": "write 'within'", "below": "for too few trades, write 'silence'"}),
    "fill": _each_word({"above below": "a size goes under 'where:', as in where: {value: {above: 1000}}"}),
}
WRONG_FIELDS = _each_word(
    {
        "pair ticker instrument": "write 'symbol'",
        "coin asset token": "write 'base'",
        "exchange": "write 'venue'",
        "size qty amount": "write 'quantity' for coins, or 'value' for what they cost",
        "notional cost total": "write 'value'",
        "profit loss": "write 'pnl'; a loss is pnl: {below: 0}",
        "maker taker": "write liquidity: maker, or liquidity: taker",
        "status": "the kind under 'when:' chooses that, such as fill or cancel",
        "fee fees": "write the kind fee_threshold under 'when:'",
        "unrealised_profit unrealized_profit unrealised_pnl unrealized_pnl upnl": "unrealised profit is not watched",
        "exclude except": "write 'not'",
    }
)


def advice_on_kind(name: str) -> str | None:
    word = keyword(name)
    return _WRONG_KINDS.get(word) or next((_UNWATCHED[part] for part in word.split("_") if part in _UNWATCHED), None)


def advice_on_setting(kind: str, key: str) -> str | None:
    return _WRONG_SETTINGS.get(kind, {}).get(keyword(key))
