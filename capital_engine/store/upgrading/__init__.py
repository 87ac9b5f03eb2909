"""Bringing a database to today's schema, and checking its views and triggers against it."""
