"""From an update to a committed alert."""
