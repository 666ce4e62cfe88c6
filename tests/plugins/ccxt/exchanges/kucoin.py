from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import FakeExchange, limit_of


class KuCoin(FakeExchange):
    """The stream states no fee."""

    exchange, settings = "kucoin", {"password": "simulatedPassphrase", "symbols": ["BTC/USDT"]}
    refusal = 401, {"code": "400003", "msg": "KC-API-KEY not exists"}
    market_id, topic = "BTC-USDT", "/spotMarket/tradeOrders"

    def wrap(self, body):
        return {"code": "200000", "data": body}

    def public(self):
        swap = {"symbol": "XBTUSDTM", "baseCurrency": "XBT", "quoteCurrency": "USDT", "settleCurrency": "USDT"}
        swap |= {"multiplier": 0.001, "isInverse": False, "nextFundingRateTime": 1000, "status": "Open"}
        return {
            "/timestamp": self.now(),
            "/v\\d/symbols": [{"symbol": "BTC-USDT", "enableTrading": True}],
            "/contracts/active": [swap],
        }

    def private(self):
        def orders(query):
            size = query.get("limit") or query.get("pageSize", 20)
            found = self.ended(query["startAt"], query["endAt"], size) if query["status"] == "done" else self.resting()
            return [self.row(order) for order in found]

        def fills(query):
            size = query.get("limit") or query.get("pageSize", 20)
            return {
                "items": self.trades(
                    self.trade, query.get("startAt"), query.get("endAt"), size, 0, query.get("orderId")
                )
            }

        return {
            "/account/mode": {"selfAccountMode": "CLASSIC"},
            "/hf/accounts/opened": True,
            "/bullet-private": {
                "token": "token",
                "instanceServers": [{"endpoint": self.ws_url, "pingInterval": 18000}],
            },
            "/hf/orders/active": orders,
            "/(hf/orders/done|v1/orders)": lambda q: {"items": orders(q)},
            "/fills": fills,
            "/(stop-order|stopOrders)": {"items": []},
            "/orders/(?P<id>\\d+)": lambda q: self.row(self.orders[q["id"]]),
        }

    def answer(self, message, has_key):
        kind = "pong" if message["type"] == "ping" else "ack"
        return [{"id": message["id"], "type": kind}], message.get("topic") == self.topic

    def row(self, order):
        return {
            "id": order.id,
            "symbol": self.market_id,
            "type": "limit",
            "side": order.side,
            "price": limit_of(order),
            "size": self.lots(order.quantity),
            "cancelExist": order.cancelled,
            "createdAt": order.created,
        } | self.totals(order)

    def totals(self, order):
        fee = {"fee": order.fee, "feeCurrency": "USDT"}
        return fee | {
            "dealSize": order.filled,
            "dealFunds": order.value,
            "active": order.open,
            "lastUpdatedAt": order.updated,
        }

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "tradeId": fill.id,
            "orderId": order.id,
            "side": order.side,
            "liquidity": "maker",
            "price": fill.price,
            "size": self.lots(fill.quantity),
            "fee": fill.fee,
            "feeCurrency": "USDT",
            "createdAt": fill.time,
        }

    def events(self, order, fill):
        row = {
            "symbol": self.market_id,
            "orderType": "limit",
            "side": order.side,
            "orderId": order.id,
            "size": self.lots(order.quantity),
            "filledSize": self.lots(order.filled),
            "price": limit_of(order),
            "orderTime": order.created * 10**6,
            "ts": order.updated * 10**6,
        }
        changes = [] if fill and order.open else [{"type": order.pick("open", "", "filled", "canceled")}]
        if fill:
            match = {"matchPrice": fill.price, "matchSize": self.lots(fill.quantity), "tradeId": fill.id}
            changes.insert(0, match | {"type": "match", "liquidity": "maker"})
        envelope = {"type": "message", "topic": self.topic, "subject": "orderChange"}
        return [envelope | {"data": row | change} for change in changes]


class KuCoinFutures(KuCoin):
    exchange, type, settings = "kucoinfutures", "swap", {"password": "simulatedPassphrase"}
    market_id, topic, contract = "XBTUSDTM", "/contractMarket/tradeOrders", Decimal("0.001")

    def totals(self, order):
        return {
            "filledSize": self.lots(order.filled),
            "filledValue": order.value,
            "isActive": order.open,
            "updatedAt": order.updated,
        }
