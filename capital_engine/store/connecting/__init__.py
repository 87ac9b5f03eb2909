"""Reaching the database: its address, its transactions and locks, and what its errors mean."""
