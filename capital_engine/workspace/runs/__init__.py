"""Making and storing runs, of one date or of many."""
