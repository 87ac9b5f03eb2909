"""The database: append-only tables under one hash chain. The only SQL in the engine is here."""
