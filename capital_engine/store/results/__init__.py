"""What was calculated: runs, their records and approvals, and which of them are out of date."""
