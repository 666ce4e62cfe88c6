from alertbot_ccxt.meters import BYBIT_ADDRESS, Allowance
from alertbot_ccxt.profile import Profile, Row, is_spot_market_order

_KINDS_OF_STOP = {
    **dict.fromkeys(("StopLoss", "PartialStopLoss", "OcoTriggerBySl"), "stop_loss"),
    **dict.fromkeys(("TakeProfit", "PartialTakeProfit", "OcoTriggerByTp"), "take_profit"),
    **dict.fromkeys(("TrailingStop", "TrailingProfit"), "trailing_stop"),
    **dict.fromkeys(("tpslOrder", "BidirectionalTpslOrder"), "tp_sl"),
    "OcoOrder": "oco",
    "MmRateClose": "margin_close",
    "Stop": "stop",
}
_FORCED = {
    **dict.fromkeys(("CreateByLiq", "CreateByTakeOver_PassThrough"), "liquidation"),
    "CreateByAdl_PassThrough": "adl",
}
_STATUSES = {"PartiallyFilledCanceled": "canceled"}


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {
        "status": _STATUSES.get(raw.get("orderStatus", ""), row.get("status")),
        "positionSide": {"1": "long", "2": "short"}.get(str(raw.get("positionIdx"))),
        "stop": _KINDS_OF_STOP.get(raw.get("ocoTriggerBy", "")) or _KINDS_OF_STOP.get(raw.get("stopOrderType", "")),
        "triggersOn": {"1": "rise", "2": "fall"}.get(str(raw.get("triggerDirection"))),
        "triggered": raw.get("orderStatus") == "Triggered",
        "forced": _FORCED.get(raw.get("createType", "")),
    }
    unit = raw.get("marketUnit") or ("quoteCoin" if row["side"] == "buy" else "baseCoin")
    if is_spot_market_order(row) and unit == "quoteCoin":
        fixes["budget"] = raw.get("qty")
    # Of several fee coins, ccxt keeps only the first. An option's detail is not to be trusted.
    if isinstance(detail := raw.get("cumFeeDetail"), dict) and detail and row["symbol"].count("-") < 2:
        fixes["fees"] = [{"currency": coin, "cost": cost} for coin, cost in detail.items()]
    return fixes


PROFILE = Profile(
    tested=("spot", "swap"),
    unproven=("inverse",),
    native="bybit",
    confuses_markets=True,
    fees_from="order",
    reports=("forced", "triggers_on"),
    meter=Allowance(
        left="x-bapi-limit-status",
        allowed="x-bapi-limit",
        resets="x-bapi-limit-reset-timestamp",
        seconds=1,
        usual_ban=600,
        address=BYBIT_ADDRESS,
    ),
    order=_order,
)
