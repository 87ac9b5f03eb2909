"""The standardised approach: specific risk, the maturity ladder, equity and foreign exchange."""
