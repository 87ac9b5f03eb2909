"""Rulebooks: every regulatory number, as data with its citation."""
