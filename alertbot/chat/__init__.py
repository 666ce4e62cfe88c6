"""Talking with the user on Telegram. Alerts do not come this way: they go through Apprise."""
