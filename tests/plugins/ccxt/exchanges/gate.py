import json
from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, left_of, limit_of, signed


class Gate(FakeExchange):
    exchange = "gate"
    refusal = 401, {"label": "INVALID_KEY", "message": "Invalid key provided"}
    channel = "spot"

    def public(self):
        return {
            "/spot/time": {"server_time": self.now()},
            "/margin/currency_pairs": [],
            "/spot/currency_pairs": [{"id": "BTC_USDT", "trade_status": "tradable", "fee": "0.2"}],
            "/futures/usdt/contracts": [{"name": "BTC_USDT", "quanto_multiplier": "0.0001"}],
            "/futures/btc/contracts": [],
        }

    def private(self):
        def page(query):
            size = int(query.get("limit", 100))
            return (
                int(query.get("from", 0)) * 1000,
                None,
                size,
                query.get("offset") or size * (int(query.get("page", 1)) - 1),
            )

        resting = [self.row(order) for order in self.resting()]
        return {
            "/account/detail": {"key": {"mode": 1}},
            "/spot/open_orders": [{"currency_pair": "BTC_USDT", "orders": resting}],
            "/futures/usdt/orders": resting,
            "/price_orders": [],
            "/(spot/orders|orders_timerange)": lambda q: [self.row(order) for order in self.ended(*page(q))],
            "/my_trades(_timerange)?": lambda q: self.trades(self.trade, *page(q), q.get("order_id")),
            "/orders/(?P<id>\\d+)": lambda q: self.row(self.orders[q["id"]]),
        }

    def answer(self, message, has_key):
        reply = {"id": message["id"], "channel": message["channel"], "event": "subscribe"}
        if not has_key:
            return [reply | {"error": {"code": 4, "message": json.dumps(self.refusal[1])}, "result": None}], False
        return [reply | {"result": {"status": "success"}}], message["channel"].endswith(".usertrades")

    def state(self, order):
        return {
            "id": order.id,
            "price": limit_of(order),
            "finish_as": order.pick("open", "open", "filled", "stp"),
            "create_time_ms": order.created,
            "update_time_ms": order.updated,
        }

    def row(self, order):
        return self.state(order) | {
            "currency_pair": "BTC_USDT",
            "type": "limit",
            "account": "spot",
            "side": order.side,
            "amount": order.quantity,
            "left": left_of(order),
            "filled_amount": order.filled,
            "filled_total": order.value,
            "avg_deal_price": average_of(order),
            "fee": order.fee,
            "fee_currency": "USDT",
            "gt_fee": "0",
            "rebated_fee": "0",
            "rebated_fee_currency": "USDT",
        }

    def trade(self, order, fill):
        shared = {"id": fill.id, "order_id": order.id, "price": fill.price, "role": "maker", "fee": fill.fee}
        return shared | {"create_time_ms": f"{fill.time}.000"} | self.traded(order, fill)

    def traded(self, order, fill):
        return {"currency_pair": "BTC_USDT", "side": order.side, "amount": fill.quantity, "fee_currency": "USDT"}

    def events(self, order, fill):
        row = self.row(order) | {"event": order.pick("put", "update", "finish", "finish")}
        results = {"orders": row} | ({"usertrades": self.trade(order, fill)} if fill else {})
        return [
            {"channel": f"{self.channel}.{name}", "event": "update", "result": [each]} for name, each in results.items()
        ]


class GateSwaps(Gate):
    type, settings, contract, channel = "swap", {"types": ["swap"], "uid": "10406147"}, Decimal("0.0001"), "futures"

    def row(self, order):
        sizes = {"size": signed(order, self.lots(order.quantity)), "left": signed(order, self.lots(left_of(order)))}
        return self.state(order) | sizes | {"contract": "BTC_USDT", "tif": "gtc", "fill_price": average_of(order)}

    def traded(self, order, fill):
        return {"contract": "BTC_USDT", "size": signed(order, self.lots(fill.quantity))}
