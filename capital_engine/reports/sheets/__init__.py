"""One module for each sheet, or for a few that go together."""
