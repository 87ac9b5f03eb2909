"""What a book made by the next market day, and why."""
