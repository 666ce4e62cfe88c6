"""Measurements of the real process. All traffic stays on loopback."""
