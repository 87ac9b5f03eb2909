"""What an auditor can ask of stored runs."""
