"""What was loaded: books, capital figures, quotes and plain tables, as known at any entry of the log."""
