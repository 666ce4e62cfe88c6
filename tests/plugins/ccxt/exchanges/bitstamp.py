"""Origin: the captures in ccxt's source. None shows an instant buy, so here its amounts are in the quote currency."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, budget_of, iso, left_of, limit_of, signed


class Bitstamp(FakeExchange):
    exchange, settings = "bitstamp", {"symbols": ["BTC/USDT"]}
    refusal = 403, {"status": "error", "reason": "API key not found", "code": "API0001"}

    def public(self):
        market = {"name": "BTC/USDT", "market_symbol": "btcusdt", "base_currency": "BTC", "counter_currency": "USDT"}
        return {"/markets": [market | {"trading": "Enabled", "market_type": "SPOT"}]}

    def private(self):
        return {
            "/websockets_token": {"token": "token", "valid_sec": 60, "user_id": 4416057},
            "/open_orders/all": [self.row(order) for order in self.resting()],
            "/user_transactions/btcusdt": lambda q: self.trades(self.trade, limit=q["limit"], skip=q.get("offset", 0)),
            "/order_status": lambda q: self.status(self.orders[q["id"]]),
        }

    def answer(self, message, has_key):
        channel = message["data"]["channel"]
        return [{"event": "bts:subscription_succeeded", "channel": channel, "data": {}}], "my_trades" in channel

    def row(self, order):
        return {
            "id": order.id,
            "currency_pair": "BTC/USDT",
            "datetime": _moment(order.created),
            "price": limit_of(order),
            "amount": left_of(order),
            "amount_at_create": order.quantity,
            "type": str(int(order.side == "sell")),
        }

    def status(self, order):
        """It names no side."""
        trades = [
            {"tid": int(fill.id), "fee": fill.fee, "price": fill.price, "datetime": _moment(fill.time), "type": 2}
            | {"btc": fill.quantity, "usdt": fill.value}
            for fill in order.fills
        ]
        return {
            "id": int(order.id),
            "status": order.pick("Open", "Open", "Finished", "Canceled"),
            "transactions": trades,
        }

    def trade(self, order, fill):
        return {
            "id": int(fill.id),
            "order_id": int(order.id),
            "type": "2",
            "datetime": _moment(fill.time),
            "fee": fill.fee,
            "btc_usdt": fill.price,
            "btc": signed(order, fill.quantity),
            "usdt": -signed(order, fill.value),
            "eur": 0,
        }

    def events(self, order, fill):
        row = {
            "id_str": order.id,
            "order_type": int(order.side == "sell"),
            "order_subtype": 0,
            "datetime": str(order.updated // 1000),
            "amount_str": left_of(order),
            "price_str": limit_of(order),
            "amount_traded": fill.quantity if fill else "0",
            "amount_at_create": order.quantity,
        }
        if budget := budget_of(order):
            row |= {"order_subtype": 1, "amount_at_create": budget, "amount_str": budget - order.value}
        event = order.pick("order_created", "order_changed", "order_deleted", "order_deleted")
        frames = [{"event": event, "channel": "private-my_orders_btcusdt-4416057", "data": row}]
        if fill:
            trade = {"id": int(fill.id), "order_id": order.id, "amount": fill.quantity, "price": fill.price}
            trade |= {"microtimestamp": str(fill.time * 1000), "fee": fill.fee, "side": order.side}
            frames.append({"event": "trade", "channel": "private-my_trades_btcusdt-4416057", "data": trade})
        return frames


def _moment(milliseconds):
    return iso(milliseconds).replace("T", " ").replace("Z", "000")
