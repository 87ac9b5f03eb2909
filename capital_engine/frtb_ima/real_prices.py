"""Which factors have enough real prices to be modelled: MAR31.13."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RealPrices:
    """Of one factor, in the year that ends on the reference date."""

    days: int  # on which it has one
    fewest_in_a_window: int
    lacking: int  # the fewest further days with which it would pass; 0 if it passes
