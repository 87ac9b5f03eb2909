"""Which desks may be modelled, by their backtests and attribution tests: MAR32."""
