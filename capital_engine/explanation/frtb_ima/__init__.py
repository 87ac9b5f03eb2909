"""FRTB's internal models approach, from its charge down to scenarios and rows."""
