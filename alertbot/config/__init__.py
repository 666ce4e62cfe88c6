"""From the text of a rules file to validated settings, keeping every position."""
