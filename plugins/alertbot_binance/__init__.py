"""Binance: spot, USD-M futures and COIN-M futures."""
