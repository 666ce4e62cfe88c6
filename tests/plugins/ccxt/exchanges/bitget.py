import json

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, limit_of


class Bitget(FakeExchange):
    exchange, settings = "bitget", {"password": "simulatedPassphrase"}
    refusal = 400, {"code": "40006", "msg": "Invalid ACCESS_KEY"}
    product, market_id = "SPOT", "BTCUSDT"

    def wrap(self, body):
        return {"code": "00000", "msg": "success", "data": body}

    def public(self):
        spot = {"symbol": "BTCUSDT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "online"}
        swap = {"symbol": "BTCPERP", "baseCoin": "BTC", "quoteCoin": "USDC", "supportMarginCoins": ["USDC"]}
        swap |= {"symbolType": "perpetual", "priceEndStep": "1", "sizeMultiplier": "0.0001"}
        return {
            "/public/time": {"serverTime": str(self.now())},
            "/spot/public/symbols": [spot],
            "/(margin/currencies|market/instruments)": [],
            "/mix/market/contracts": lambda q: [swap] if q["productType"] == "USDC-FUTURES" else [],
        }

    def private(self):
        def ours(query, rows):
            return rows if query.get("productType", "SPOT") == self.product else []

        def ended(query):
            return ours(query, [self.row(order) for order in self.ended(query["startTime"], query["endTime"], 100)])

        def trades(query):
            return self.trades(self.trade, query["startTime"], query["endTime"], 100)

        resting = [self.row(order) for order in self.resting()]
        return {
            "/account/settings": (400, {"code": "40084", "msg": "You are in Classic Account mode"}),
            "/spot/trade/unfilled-orders": resting,
            "/spot/trade/history-orders": ended,
            "/spot/trade/fills": trades,
            "/spot/trade/orderInfo": lambda q: [self.row(self.orders[q["orderId"]])],
            "/(current-plan-order|orders-plan-pending)": {},
            "/mix/order/orders-pending": lambda q: {"entrustedList": ours(q, resting)},
            "/mix/order/orders-history": lambda q: {"entrustedList": ended(q)},
            "/mix/order/fills": lambda q: {"fillList": trades(q)},
            "/mix/order/detail": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        if message["op"] == "login":
            refusal = {"event": "error", "code": 30011, "msg": "Invalid ACCESS_KEY"}
            return [{"event": "login", "code": 0} if has_key else refusal], False
        (wanted,) = message["args"]
        return [{"event": "subscribe", "arg": wanted}], (wanted["instType"], wanted["channel"]) == (
            self.product,
            "fill",
        )

    def state(self, order):
        return {
            "orderId": order.id,
            "price": limit_of(order),
            "size": order.quantity,
            "orderType": "limit",
            "side": order.side,
            "status": order.pick("live", "partially_filled", "filled", "cancelled"),
            "priceAvg": average_of(order),
            "cTime": str(order.created),
            "uTime": str(order.updated),
        }

    def row(self, order):
        totals = {"symbol": self.market_id, "baseVolume": order.filled, "quoteVolume": order.value}
        return self.state(order) | totals | self.fee(order)

    def fee(self, order):
        return {"feeDetail": json.dumps({"USDT": {"feeCoinCode": "USDT", "totalFee": str(-order.fee)}})}

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "orderId": order.id,
            "tradeId": fill.id,
            "side": order.side,
            "priceAvg": fill.price,
            "size": fill.quantity,
            "tradeScope": "maker",
            "cTime": str(fill.time),
            "feeDetail": {"deduction": "no", "feeCoin": self.fee_coin, "totalFee": -fill.fee},
        }

    def streamed(self, order):
        fees = [{"feeCoin": self.fee_coin, "fee": -order.fee}]
        totals = {"newSize": order.quantity, "accBaseVolume": order.filled, "feeDetail": fees}
        return self.state(order) | totals | {"instId": self.market_id}

    def events(self, order, fill):
        channel = {"instType": self.product, "channel": "orders", "instId": "default"}
        return [{"action": "snapshot", "arg": channel, "data": [self.streamed(order)]}]


class BitgetUsdcSwaps(Bitget):
    """Left to itself, ccxt watches only USDT contracts."""

    type, settings = "swap", Bitget.settings | {"types": ["swap"]}
    product, market_id, fee_coin = "USDC-FUTURES", "BTCPERP", "USDC"

    def state(self, order):
        return super().state(order) | {"posMode": "one_way_mode", "posSide": "net", "reduceOnly": "NO"}

    def fee(self, order):
        return {"fee": -order.fee}

    def trade(self, order, fill):
        row = super().trade(order, fill)
        return row | {"posMode": "one_way_mode", "feeDetail": [row["feeDetail"]]}
