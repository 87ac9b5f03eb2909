"""From the modelled book's figures to the bank's charge: MAR33.41 to MAR33.45."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class ModelFigures:
    imcc: float
    ses: float
    default_risk: float


@dataclass(frozen=True)
class Division:
    """One way to divide the bank between the model and the standardised approach, with one day's figures."""

    desks: tuple[str, ...]  # the modelled ones
    today: ModelFigures
    standardised_modelled: float
    standardised_others: float
    standardised_all: float


@dataclass(frozen=True)
class ImaCharge:
    division: Division
    means: ModelFigures
    multiplier: float
    k: float

    @property
    def latest(self) -> float:
        return self.division.today.imcc + self.division.today.ses

    @property
    def averaged(self) -> float:
        return self.multiplier * self.means.imcc + self.means.ses

    @property
    def default_term(self) -> float:
        """MAR33.22."""
        return max(self.division.today.default_risk, self.means.default_risk)

    @property
    def model(self) -> float:
        """MAR33.41, with default risk. If no desk is modelled, earlier days' figures count for nothing."""
        return max(self.latest, self.averaged) + self.default_term if self.division.desks else 0.0

    @property
    def surcharge(self) -> float:
        """MAR33.45."""
        return self.k * max(0.0, self.division.standardised_modelled - self.model)

    @property
    def before_cap(self) -> float:
        return self.model + self.surcharge + self.division.standardised_others

    @property
    def excess(self) -> float:
        """What the model asks beyond the standardised approach, which the cap does not relieve."""
        return max(0.0, self.model - self.division.standardised_modelled)

    @property
    def charge(self) -> float:
        """MAR33.43."""
        return min(self.before_cap, self.division.standardised_all) + self.excess

    @property
    def held_throughout(self) -> "ImaCharge":
        """As if every day of the means had had today's figures."""
        return replace(self, means=self.division.today)

    @property
    def is_capped(self) -> bool:
        return self.before_cap > self.division.standardised_all

    @property
    def modelled_pct(self) -> float | None:
        """The modelled desks' part of the charge, for MAR32.2."""
        return min(100 * (self.model + self.surcharge) / self.charge, 100.0) if self.charge else None


def surcharge_factor(
    modelled: Collection[str], amber: Collection[str], standardised: Mapping[str, float], weight: float
) -> float:
    """MAR33.45's k, from each desk's standardised charge alone."""
    of_amber = sum(standardised[desk] for desk in modelled if desk in amber)
    return weight * of_amber / sum(standardised[desk] for desk in modelled) if of_amber else 0.0
