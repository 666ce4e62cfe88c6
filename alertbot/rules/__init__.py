"""Which rules match. Pure: no I/O and no clock."""
