"""A supervisor's form as a file: `reading.py` reads one, and `filling.py` fills it from stored runs."""
