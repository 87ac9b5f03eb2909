"""Loading files, and taking a load or a quote back."""
