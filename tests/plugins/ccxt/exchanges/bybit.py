"""Origin: Bybit's V5 pages on the order stream and on order and trade history."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    is_stop,
    left_of,
    limit_of,
    reduces,
    trigger_of,
)


class Bybit(FakeExchange):
    exchange, category, charges_in_base = "bybit", "spot", True
    refusal = 200, {"retCode": 10003, "retMsg": "API key is invalid."}
    stop_type, stop_kind = "Stop", "triggered"

    def wrap(self, body):
        return {"retCode": 0, "retMsg": "OK", "result": body, "time": self.now()}

    def public(self):
        def markets(query):
            market = {"symbol": "BTCUSDT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "Trading"}
            market |= {"contractType": "LinearPerpetual", "settleCoin": "USDT"} if query["category"] == "linear" else {}
            is_listed = query["category"] in ("spot", "linear") and "status" not in query
            return {"category": query["category"], "list": [market] if is_listed else []}

        return {"/market/time": {}, "/instruments-info": markets}

    def private(self):
        def ours(query, rows):
            return {"list": rows if query["category"] == self.category else []}

        def resting(query):
            return ours(query, [self.row(o) for o in self.resting() if query.get("orderId", o.id) == o.id])

        def history(query):
            orders = self.ended(query.get("startTime"), query.get("endTime"))
            return ours(query, [self.row(o) for o in orders if query.get("orderId", o.id) == o.id][:50])

        def trades(query):
            bounds = query.get("startTime"), query.get("endTime")
            return ours(query, self.trades(self.trade, *bounds, 100, order_id=query.get("orderId")))

        return {
            "/query-api": {"uta": 1, "unified": 0},
            "/account/info": {"unifiedMarginStatus": 6},
            "/order/realtime": resting,
            "/order/history": history,
            "/execution/list": trades,
        }

    def answer(self, message, has_key):
        outcome = {"success": True, "ret_msg": ""}
        if message["op"] == "auth" and not has_key:
            outcome = {"success": False, "ret_msg": "Params Error"}
        return [outcome | {"op": message["op"], "req_id": message.get("req_id")}], message["op"] == "subscribe"

    def row(self, order):
        cut_short = "PartiallyFilledCanceled" if self.type == "spot" else "Cancelled"
        new = "Untriggered" if is_stop(order) else "New"
        return {
            "category": self.category,
            "symbol": "BTCUSDT",
            "orderId": order.id,
            "side": order.side.title(),
            "orderType": "Market" if is_market(order) else "Limit",
            "orderStatus": order.pick(new, "PartiallyFilled", "Filled", "Cancelled", cut_short),
            "price": limit_of(order),
            "qty": budget_of(order) or order.quantity,
            "marketUnit": "quoteCoin" if budget_of(order) else "",
            "leavesQty": left_of(order) if order.open else "0",
            "cumExecQty": order.filled,
            "cumExecValue": order.value,
            "avgPrice": average_of(order),
            "cumFeeDetail": {self.coin_of(order): order.fee} if order.fills else {},
            "stopOrderType": self.stop_type if is_stop(order) else "",
            "triggerPrice": trigger_of(order) or "",
            "createdTime": str(order.created),
            "updatedTime": str(order.updated),
        }

    def trade(self, order, fill):
        names = {"symbol": "BTCUSDT", "orderId": order.id, "execId": fill.id, "side": order.side.title()}
        figures = {"execPrice": fill.price, "execQty": fill.quantity, "execFee": fill.fee, "execTime": str(fill.time)}
        return names | figures | {"feeCurrency": self.coin_of(order), "isMaker": True, "execType": "Trade"}

    def events(self, order, fill):
        return [{"topic": "order", "data": [self.row(order)]}]


class BybitSwaps(Bybit):
    type, settings, category, stop_type, stop_kind = "swap", {"types": ["swap"]}, "linear", "StopLoss", "stop_loss"

    def row(self, order):
        return super().row(order) | {
            "positionIdx": 1 if order.position_side else 0,
            "reduceOnly": reduces(order),
            "triggerDirection": 2 if is_stop(order) else 0,
            "createType": "CreateByLiq" if is_forced(order) else "CreateByUser",
            "tpslMode": "Full" if is_stop(order) else "",
        }

    def trade(self, order, fill):
        return super().trade(order, fill) | {"createType": "CreateByUser", "closedSize": "0"}
