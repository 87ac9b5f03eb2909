"""FRTB's internal models approach: MAR30 to MAR33."""
