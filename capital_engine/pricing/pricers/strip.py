"""A strip is a leg of which a pricer needs each flow's value apart, so each flow is an argument of its own."""

STRIP = "strip"  # what such a leg names as its argument


def zero_of_strip(place: int) -> str:
    """The argument that is a strip's flow at this place, from 0."""
    return f"{STRIP}_{place}"
