"""Results as people read them at a terminal."""
