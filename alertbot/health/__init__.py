"""What is wrong, and telling the user once."""
