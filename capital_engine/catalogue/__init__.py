"""Every figure of a run, declared once: its path, unit and label, and how to get it. Start at `run.py`."""
