"""How far each account has been seen, what is wrong, and what the user has been told."""
