"""Origin: Kraken's pages on the `fills` and `open_orders` feeds, and the captures in ccxt's source."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    from_iso,
    is_forced,
    is_market,
    is_stop,
    iso,
    left_of,
    limit_of,
    reduces,
    trigger_of,
)


class KrakenFutures(FakeExchange):
    exchange, type, quotes_numbers, fee_coin, fee_after_outage = "krakenfutures", "swap", False, "USD", False
    market_id, kind = "PF_XBTUSD", "flexible_futures"
    shows_unseen_stops = False
    refusal = 200, {"result": "error", "error": "authenticationError"}

    def wrap(self, body):
        return {"result": "success"} | body

    def public(self):
        market = {"symbol": self.market_id, "type": self.kind, "tickSize": 1, "contractSize": 1}
        return {"/instruments": {"instruments": [market | {"tradeable": True, "contractValueTradePrecision": 4}]}}

    def private(self):
        return {
            "/openorders": {"openOrders": [self.row(order) for order in self.resting()]},
            "/fills": lambda q: {"fills": self.trades(self.trade, None, from_iso(q.get("lastFillTime")), 100)},
            # It forgets an order five seconds after its end.
            "/orders/status": {"orders": []},
            "/history/v\\d/orders": {"elements": [event for order in self.ended() for event in self.history(order)]},
        }

    def answer(self, message, has_key):
        if not has_key:
            return [{"event": "alert", "message": "Failed to subscribe to authenticated feed"}], False
        if message["event"] == "challenge":
            return [{"event": "challenge", "message": "c100b894-1729-464d-ace1-52dbce11db42"}], False
        snapshot = {"feed": "fills_snapshot", "fills": self.trades(self.fill_event, limit=100)}
        is_fills = message["feed"] == "fills"
        return [{"event": "subscribed", "feed": message["feed"]}, *([snapshot] if is_fills else [])], is_fills

    def row(self, order):
        return {
            "order_id": order.id,
            "symbol": self.market_id,
            "side": order.side,
            "orderType": "stop" if is_stop(order) else "lmt",
            "stopPrice": trigger_of(order),
            "reduceOnly": reduces(order),
            "limitPrice": limit_of(order),
            "unfilledSize": left_of(order),
            "filledSize": order.filled,
            "status": "partiallyFilled" if order.fills else "untouched",
            "receivedTime": iso(order.created),
        }

    def history(self, order):
        row = {"uid": order.id, "tradeable": self.market_id, "direction": order.side.title(), "orderType": "Limit"}
        row |= {"quantity": str(order.quantity), "timestamp": order.created, "lastUpdateTimestamp": order.updated}
        yield {"event": {"OrderPlaced": {"order": row | {"filled": "0"}}}}
        if order.cancelled:
            yield {"event": {"OrderCancelled": {"order": row | {"filled": str(order.filled)}}}}

    def trade(self, order, fill):
        return {
            "fill_id": fill.id,
            "order_id": order.id,
            "symbol": self.market_id,
            "side": order.side,
            "size": fill.quantity,
            "price": fill.price,
            "fillType": "liquidation" if is_forced(order) else "maker",
            "fillTime": iso(fill.time),
        }

    def fill_event(self, order, fill):
        return {
            "instrument": self.market_id,
            "time": fill.time,
            "price": fill.price,
            "buy": order.side == "buy",
            "qty": fill.quantity,
            "remaining_order_qty": left_of(order),
            "order_id": order.id,
            "fill_id": fill.id,
            "fill_type": "liquidation" if is_forced(order) else "maker",
            "fee_paid": fill.fee,
            "fee_currency": self.fee_coin,
            "order_type": "limit",
        }

    def events(self, order, fill):
        done = "stop_order_triggered" if is_stop(order) else "full_fill"
        reason = order.pick("new_placed_order_by_user", "partial_fill", done, "cancelled_by_user")
        row = {
            "instrument": self.market_id,
            "time": order.created,
            "last_update_time": order.updated,
            "order_id": order.id,
            "qty": left_of(order),
            "filled": order.filled,
            "limit_price": limit_of(order),
            "stop_price": trigger_of(order) or 0,
            "type": "stop" if is_stop(order) else "limit",
            "reduce_only": reduces(order),
            "direction": int(order.side == "sell"),
        }
        about = {"order": row} if order.open else {"order_id": order.id}
        change = {"feed": "open_orders", "is_cancel": not order.open, "reason": reason} | about
        fills = [{"feed": "fills", "fills": [self.fill_event(order, fill)]}] if fill else []
        # An order that never rests is not in the feed of open orders.
        return fills if is_market(order) else [change, *fills]


class KrakenInverse(KrakenFutures):
    market_id, kind, fee_coin, scale, is_inverse = "PI_XBTUSD", "futures_inverse", "BTC", 1000, True
