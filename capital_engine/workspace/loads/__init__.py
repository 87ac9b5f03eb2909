"""Loading files, and taking a load back."""
