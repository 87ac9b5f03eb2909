"""From instruments and market data to dated cash flows and their values, for a whole book at once."""
