from alertbot_ccxt.profile import Profile, Row, is_spot_market_order


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {}
    unit = raw.get("marketUnit") or ("quoteCoin" if row["side"] == "buy" else "baseCoin")
    if is_spot_market_order(row) and unit == "quoteCoin":
        fixes["budget"] = raw.get("qty")
    # Of several fee coins, ccxt keeps only the first. An option's detail is not to be trusted.
    if isinstance(detail := raw.get("cumFeeDetail"), dict) and detail and row["symbol"].count("-") < 2:
        fixes["fees"] = [{"currency": coin, "cost": cost} for coin, cost in detail.items()]
    return fixes


PROFILE = Profile(tested=("spot", "swap"), native="bybit", fees_from="order", order=_order)
