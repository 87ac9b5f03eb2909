"""Users' files to domain objects: one table reader, typed column parsers, and a module for each kind of file."""
