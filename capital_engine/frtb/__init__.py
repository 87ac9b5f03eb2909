"""The FRTB standardised approach (MAR21, MAR22): delta and default risk. No options, so no vega or curvature."""
