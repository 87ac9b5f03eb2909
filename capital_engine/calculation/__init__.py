"""Snapshot in, result out. Nothing here reads a database, a file, a clock or a global."""
