"""Plain values. They know nothing of the rest."""
