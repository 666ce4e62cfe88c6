"""Keeps one account connected, caught up, polled and identified."""
