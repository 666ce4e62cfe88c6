"""Origin: MEXC's protobuf definitions as ccxt ships them, its contract API's pages, and ccxt's captures."""

from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    left_of,
    limit_of,
    profit_of,
    reduces,
)


class Mexc(FakeExchange):
    exchange, settings = "mexc", {"symbols": ["BTC/USDT"]}
    refusal = 400, {"code": 10072, "msg": "Api key info invalid"}

    def public(self):
        market = {"symbol": "BTCUSDT", "status": "1", "baseAsset": "BTC", "quoteAsset": "USDT"}
        linear = {"symbol": "BTC_USDT", "baseCoin": "BTC", "quoteCoin": "USDT", "settleCoin": "USDT", "state": 0}
        inverse = linear | {"symbol": "BTC_USD", "quoteCoin": "USD", "settleCoin": "BTC", "contractSize": 100}
        return {
            "/time": {"serverTime": self.now()},
            "/exchangeInfo": {"symbols": [market | {"isSpotTradingAllowed": True}]},
            "/contract/detail": {"success": True, "code": 0, "data": [linear | {"contractSize": 0.0001}, inverse]},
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


class MexcSwaps(Mexc):
    type, settings, quotes_numbers, states_profit = "swap", {"types": ["swap"]}, False, True
    refusal = 200, {"success": False, "code": 401, "message": "Unauthorized"}
    market_id, contract = "BTC_USDT", Decimal("0.0001")

    def public(self):
        return super().public() | {"/contract/ping": _answer(self.now())}

    def private(self):
        def history(query):
            return _answer([self.row(order) for order in self.ended(query["start_time"], query["end_time"], 100)])

        return {
            "/list/open_orders": _answer([self.row(order) for order in self.resting()]),
            "/list/history_orders": history,
            "/list/order_deals": lambda q: _answer(self.trades(self.trade, q["start_time"], q["end_time"], 100)),
            "/order/get/(?P<id>\\d+)": lambda q: _answer(self.row(self.orders[q["id"]])),
            "/deal_details/(?P<id>\\d+)": lambda q: _answer(self.trades(self.trade, order_id=q["id"])),
        }

    def answer(self, message, has_key):
        if message["method"] == "ping":
            return [{"channel": "pong", "data": self.now()}], False
        refusal = {"channel": "rs.error", "data": "authentication failed!"}
        return [{"channel": "rs.login", "data": "success"} if has_key else refusal], has_key

    def shared(self, order):
        closes = reduces(order) or order.position_side or is_forced(order)
        return {
            "orderId": order.id,
            "symbol": self.market_id,
            "side": 4 if closes else 1 if order.side == "buy" else 3,
            "category": 2 if is_forced(order) else 1,
            "positionMode": 1 if order.position_side else 2,
            "profit": profit_of(order),
            "feeCurrency": self.fee_coin,
        }

    def row(self, order):
        return self.shared(order) | {
            "price": limit_of(order),
            "vol": self.lots(order.quantity),
            "orderType": 5 if is_market(order) else 1,
            "dealAvgPrice": average_of(order),
            "dealVol": self.lots(order.filled),
            "takerFee": 0,
            "makerFee": order.fee,
            "state": order.pick(2, 2, 3, 4),
            "createTime": order.created,
            "updateTime": order.updated,
        }

    def trade(self, order, fill):
        figures = {"vol": self.lots(fill.quantity), "price": fill.price, "fee": fill.fee, "timestamp": fill.time}
        return self.shared(order) | figures | {"id": fill.id, "taker": False}

    def events(self, order, fill):
        rows = {"order": self.row(order)} | ({"order.deal": self.trade(order, fill)} if fill else {})
        return [{"channel": f"push.personal.{name}", "data": row} for name, row in rows.items()]


class MexcCoinSwaps(MexcSwaps):
    market_id, contract, scale, fee_coin, is_inverse = "BTC_USD", Decimal(100), 1000, "BTC", True


def _answer(data):
    return {"success": True, "code": 0, "data": data}
