"""Observations in, changes out. Pure: no I/O and no clock."""
