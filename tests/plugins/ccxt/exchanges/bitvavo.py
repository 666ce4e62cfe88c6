"""Origin: the captures in ccxt's source, and its notes on an order's parameters."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, budget_of, is_market, is_stop, left_of, limit_of, trigger_of


class Bitvavo(FakeExchange):
    exchange, settings = "bitvavo", {"symbols": ["BTC/USDT"]}
    refusal = 403, {"errorCode": 305, "error": "No active API key found."}

    def public(self):
        market = {"market": "BTC-USDT", "status": "trading", "base": "BTC", "quote": "USDT"}
        return {"/time": {"time": self.now()}, "/markets": [market]}

    def private(self):
        return {
            "/ordersOpen": [self.row(order) for order in self.resting()],
            "/orders": lambda q: [self.row(order) for order in self.ended(q["start"], q["end"], q["limit"])],
            "/trades": lambda q: self.trades(self.trade, q["start"], q["end"], q["limit"]),
            "/order": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        if message["action"] == "subscribe":
            return [{"event": "subscribed", "subscriptions": {"account": ["BTC-USDT"]}}], True
        accepted = {"event": "authenticate", "authenticated": True}
        return [accepted if has_key else {"action": "authenticate"} | self.refusal[1]], False

    def state(self, order):
        if budget := budget_of(order):
            terms = {"amountQuote": budget, "amountQuoteRemaining": budget - order.value}
        else:
            terms = {"amount": order.quantity, "amountRemaining": left_of(order), "price": limit_of(order)}
        return terms | {
            "orderId": order.id,
            "market": "BTC-USDT",
            "created": order.created,
            "updated": order.updated,
            "status": order.pick(
                "awaitingTrigger" if is_stop(order) else "new", "partiallyFilled", "filled", "canceled"
            ),
            "side": order.side,
            "orderType": "market" if is_market(order) else "stopLossLimit" if is_stop(order) else "limit",
            "triggerPrice": trigger_of(order),
        }

    def row(self, order):
        totals = {"filledAmount": order.filled, "filledAmountQuote": order.value}
        return self.state(order) | totals | {"feePaid": order.fee, "feeCurrency": "USDT"}

    def trade(self, order, fill, name="id"):
        return {
            name: fill.id,
            "orderId": order.id,
            "timestamp": fill.time,
            "market": "BTC-USDT",
            "side": order.side,
            "amount": fill.quantity,
            "price": fill.price,
            "taker": False,
            "fee": fill.fee,
            "feeCurrency": "USDT",
        }

    def events(self, order, fill):
        trades = [{"event": "fill"} | self.trade(order, fill, "fillId")] if fill else []
        totals = {"filledAmount": order.filled, "filledAmountQuote": order.value} if budget_of(order) else {}
        return [{"event": "order"} | self.state(order) | totals, *trades]
