"""The simulation of a year's defaults: MAR33.18 to MAR33.39."""
