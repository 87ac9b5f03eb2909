"""The nouns of the trade. Nothing here knows of databases, files or other layers."""
