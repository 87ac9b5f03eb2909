"""Questions about a book or its past that store no run."""
