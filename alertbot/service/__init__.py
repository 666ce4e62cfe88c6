"""The event loop that joins streams, rules, store and delivery."""
