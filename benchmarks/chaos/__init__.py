"""Trades on every simulator under random faults, and compares what the recipients got with what happened."""
