"""Every word and number that a user reads in a message."""
