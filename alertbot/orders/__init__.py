"""The order model and the tracker. Pure: no I/O and no clock."""
