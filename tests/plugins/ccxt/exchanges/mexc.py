"""Origin: MEXC's protobuf definitions as ccxt ships them, and the captures in its source."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, budget_of, is_market, left_of, limit_of


class Mexc(FakeExchange):
    exchange, settings = "mexc", {"symbols": ["BTC/USDT"]}
    refusal = 400, {"code": 10072, "msg": "Api key info invalid"}

    def public(self):
        market = {"symbol": "BTCUSDT", "status": "1", "baseAsset": "BTC", "quoteAsset": "USDT"}
        return {
            "/time": {"serverTime": self.now()},
            "/exchangeInfo": {"symbols": [market | {"isSpotTradingAllowed": True}]},
            "/contract/detail": {"success": True, "code": 0, "data": []},
        }

    def private(self):
        return {
            "/userDataStream": {"listenKey": "listenKey"},
            "/openOrders": [self.row(order) for order in self.resting()],
            "/allOrders": lambda q: [self.row(order) for order in self.ended(q["startTime"], q["endTime"], q["limit"])],
            "/myTrades": lambda q: self.trades(
                self.trade, q.get("startTime"), q.get("endTime"), 100, 0, q.get("orderId")
            ),
            "/order": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        channel = (message.get("params") or ["PONG"])[0]
        return [{"id": 0, "code": 0, "msg": channel}], "deals" in channel

    def row(self, order):
        return {
            "symbol": "BTCUSDT",
            "orderId": order.id,
            "price": limit_of(order),
            "origQty": "0" if budget_of(order) else order.quantity,
            "origQuoteOrderQty": budget_of(order) or order.quantity * limit_of(order),
            "executedQty": order.filled,
            "cummulativeQuoteQty": order.value,
            "type": "MARKET" if is_market(order) else "LIMIT",
            "status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED", "PARTIALLY_CANCELED"),
            "side": order.side.upper(),
            "time": order.created,
            "updateTime": order.updated,
        }

    def trade(self, order, fill):
        return {
            "symbol": "BTCUSDT",
            "id": fill.id,
            "orderId": order.id,
            "price": fill.price,
            "qty": fill.quantity,
            "commission": fill.fee,
            "commissionAsset": "USDT",
            "time": fill.time,
            "isBuyer": order.side == "buy",
            "isMaker": True,
        }

    def events(self, order, fill):
        side = 1 if order.side == "buy" else 2
        state = {
            "id": order.id,
            "price": limit_of(order),
            "quantity": "0" if budget_of(order) else order.quantity,
            "orderType": 5 if is_market(order) else 1,
            "tradeType": side,
            "amount": budget_of(order) or order.quantity * limit_of(order),
            "avgPrice": average_of(order),
            "createTime": order.created,
            "remainQuantity": left_of(order),
            "cumulativeQuantity": order.filled,
            "cumulativeAmount": order.value,
            "status": order.pick(1, 3, 2, 4, 5),
        }
        frames = [self.protobuf("orders", state)]
        if fill:
            deal = {"price": fill.price, "quantity": fill.quantity, "tradeType": side, "isMaker": True}
            deal |= {"tradeId": fill.id, "orderId": order.id, "feeAmount": fill.fee, "feeCurrency": "USDT"}
            frames.append(self.protobuf("deals", deal | {"time": fill.time}))
        return frames

    def protobuf(self, name, fields):
        from ccxt.protobuf.mexc.PushDataV3ApiWrapper_pb2 import PushDataV3ApiWrapper
        from google.protobuf.json_format import Parse

        message = {"channel": f"spot@private.{name}.v3.api.pb", "symbol": "BTCUSDT", "sendTime": self.now()}
        return Parse(
            self.encode(message | {f"private{name.title()}": fields}), PushDataV3ApiWrapper()
        ).SerializeToString()
