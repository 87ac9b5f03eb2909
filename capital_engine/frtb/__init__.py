"""The FRTB standardised approach (MAR21, MAR22): delta and default risk. With no options, there is no vega or curvature."""
