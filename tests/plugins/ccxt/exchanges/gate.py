"""Origin: the samples of Gate's documents in JKorf/GateIo.Net's tests, and the captures in ccxt's source."""

import json
from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    left_of,
    limit_of,
    reduces,
    signed,
)


class Gate(FakeExchange):
    exchange = "gate"
    shows_unseen_stops = False
    refusal = 401, {"label": "INVALID_KEY", "message": "Invalid key provided"}
    channel, settle, charges_in_base = "spot", "usdt", True
    stops_have_children, stop_channel, stop_kind = True, "priceorders", "triggered"

    def public(self):
        return {
            "/spot/time": {"server_time": self.now()},
            "/margin/currency_pairs": [],
            "/spot/currency_pairs": [{"id": "BTC_USDT", "trade_status": "tradable", "fee": "0.2"}],
            "/futures/usdt/contracts": [{"name": "BTC_USDT", "quanto_multiplier": "0.0001"}],
            "/futures/btc/contracts": [{"name": "BTC_USD", "quanto_multiplier": "0"}],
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

        def one(query):
            order = self.orders.get(query["id"])
            return self.row(order) if order else (404, {"label": "ORDER_NOT_FOUND", "message": "Order not found"})

        resting, ours = [self.row(order) for order in self.resting()], f"(spot|{self.settle})"
        return {
            "/account/detail": {"key": {"mode": 1}},
            "/spot/open_orders": [{"currency_pair": "BTC_USDT", "orders": resting}],
            f"/{self.settle}/orders": resting,
            f"/{ours}/price_orders": self.stop_rows(self.stop_row, fired=False),
            "/price_orders/(?P<id>\\d+)": lambda q: self.stop_row(self.stops[q["id"]]),
            f"/(spot/orders|{ours}/orders_timerange)": lambda q: [self.row(order) for order in self.ended(*page(q))],
            f"/{ours}/my_trades(_timerange)?": lambda q: self.trades(self.trade, *page(q), q.get("order_id")),
            "/orders/(?P<id>\\d+)": one,
            "/usdt/\\w+": [],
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
            "finish_as": order.pick("open", "open", "ioc" if budget_of(order) else "filled", "stp"),
            "create_time_ms": order.created,
            "update_time_ms": order.updated,
        }

    def row(self, order):
        return self.state(order) | {
            "currency_pair": "BTC_USDT",
            "type": "market" if is_market(order) else "limit",
            "account": "spot",
            "side": order.side,
            "amount": budget_of(order) or order.quantity,
            "left": budget_of(order) - order.value if budget_of(order) else left_of(order),
            "filled_amount": order.filled,
            "filled_total": order.value,
            "avg_deal_price": average_of(order),
            "fee": order.fee,
            "fee_currency": self.coin_of(order),
            "gt_fee": "0",
            "rebated_fee": "0",
            "rebated_fee_currency": "USDT",
        }

    def trade(self, order, fill):
        shared = {"id": fill.id, "order_id": order.id, "price": fill.price, "role": "maker", "fee": fill.fee}
        return shared | {"create_time_ms": f"{fill.time}.000"} | self.traded(order, fill)

    def traded(self, order, fill):
        return {
            "currency_pair": "BTC_USDT",
            "side": order.side,
            "amount": fill.quantity,
            "fee_currency": self.coin_of(order),
        }

    def events(self, order, fill):
        row = self.row(order) | {"event": order.pick("put", "update", "finish", "finish")}
        results = {"orders": row} | ({"usertrades": self.trade(order, fill)} if fill else {})
        return [
            {"channel": f"{self.channel}.{name}", "event": "update", "result": [each]} for name, each in results.items()
        ]

    def stop_row(self, stop):
        names = {
            "id": int(stop.id),
            "market": "BTC_USDT",
            "ctime": stop.created // 1000,
            "ftime": (stop.fired or 0) // 1000,
        }
        terms = {"trigger": {"price": stop.trigger, "rule": "<="}}
        terms["put"] = {"type": "market", "side": "sell", "price": "0", "amount": stop.quantity}
        return names | terms | {"fired_order_id": int(stop.child or 0), "status": "finish" if stop.child else "open"}

    def stop_events(self, stop):
        """One flat object, with no status."""
        names = {"id": stop.id, "market": "BTC_USDT", "ctime": str(stop.created), "ftime": str(stop.fired or 0)}
        terms = {"trigger_price": stop.trigger, "trigger_rule": "<=", "price": "0", "amount": stop.quantity}
        facts = {"order_type": "market", "side": "sell", "fired_order_id": int(stop.child or 0), "err_msg": ""}
        return [{"channel": "spot.priceorders", "event": "update", "result": names | terms | facts}]


class GateSwaps(Gate):
    type, settings, contract, channel = "swap", {"types": ["swap"], "uid": "10406147"}, Decimal("0.0001"), "futures"
    market_id, stop_channel, stop_kind = "BTC_USDT", "autoorders", "stop_loss"

    def row(self, order):
        sizes = {"size": signed(order, self.lots(order.quantity)), "left": signed(order, self.lots(left_of(order)))}
        terms = {
            "contract": self.market_id,
            "tif": "ioc" if is_market(order) else "gtc",
            "is_reduce_only": reduces(order),
        }
        origin = {"is_liq": is_forced(order), "text": "liq-1" if is_forced(order) else "web"}
        # What was cut short here was cancelled by a liquidation.
        state = {"finish_as": order.pick("_new", "_update", "filled", "liquidated"), "fill_price": average_of(order)}
        return self.state(order) | sizes | terms | origin | state | {"status": "open" if order.open else "finished"}

    def traded(self, order, fill):
        return {"contract": self.market_id, "size": signed(order, self.lots(fill.quantity))}

    def events(self, order, fill):
        events = super().events(order, fill)
        del events[0]["result"][0]["event"]
        return events

    def stop_row(self, stop):
        """It is for the whole position, so it has no size."""
        names = {"id": int(stop.id), "create_time": stop.created // 1000, "order_type": "close-long-position"}
        terms = {"trigger": {"price": stop.trigger, "rule": 2}}
        terms["initial"] = {"contract": self.market_id, "size": 0, "price": "0", "tif": "ioc", "is_close": True}
        if not stop.child:
            return names | terms | {"status": "open", "trade_id": 0}
        state = {"status": "finished", "finish_as": "succeeded", "finish_time": stop.fired // 1000}
        return names | terms | state | {"trade_id": int(stop.child)}

    def stop_events(self, stop):
        return [{"channel": "futures.autoorders", "event": "update", "result": [self.stop_row(stop)]}]


class GateCoinSwaps(GateSwaps):
    settings = GateSwaps.settings | {"symbols": ["BTC/USD:BTC"]}
    settle, market_id, contract, scale, fee_coin, is_inverse = "btc", "BTC_USD", Decimal(1), 1000, "BTC", True
