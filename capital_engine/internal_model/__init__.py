"""The internal model: risk factors, mapping, volatility, VaR, backtests and the charge."""
