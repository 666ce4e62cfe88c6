"""From an installed package to a running service: the guided start, and the systemd units."""
