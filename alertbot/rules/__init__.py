"""Filters, matching and message text. Pure: no I/O and no clock."""
