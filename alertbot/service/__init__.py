"""Wiring: starts the parts, reloads them and stops them."""
