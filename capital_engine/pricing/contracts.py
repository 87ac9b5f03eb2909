"""The contracts of a book, under any number of pricers. A run stores these two tables, whatever the models are.

Amounts are in the reporting currency, for one unit of a contract's position.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from capital_engine.domain.columns import Columns, Floats, Ints, Texts, among, group, sum_by, texts
from capital_engine.pricing.pricers import PRICER_BY_NAME
from capital_engine.pricing.pricers.protocol import Arguments, Pricer
from capital_engine.pricing.pricers.strip import STRIP, zero_of_strip

if TYPE_CHECKING:
    from scipy import sparse

UNMOVED = -1
_STRIP_INPUTS_AT_ONCE = 12_000
_GRADIENTS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class HeldContracts(Columns):
    """One row a contract: an option, say, or one period of a cap."""

    pricer: Texts
    quantity: Floats  # the bank's


@dataclass(frozen=True, eq=False)
class ContractInputs(Columns):
    """Each argument of a contract's pricer is the sum of some of these."""

    contract: Ints
    argument: Texts
    moved_by: Ints  # what it grows with: a flow in a valuation, an exposure in a portfolio; or UNMOVED
    value: Floats


@dataclass(frozen=True, eq=False)
class Contracts:
    """`growth` is the value in a scenario over the value today, with a row for everything that `moved_by` names."""

    held: HeldContracts = field(default_factory=HeldContracts.empty)
    inputs: ContractInputs = field(default_factory=ContractInputs.empty)

    def __len__(self) -> int:
        return len(self.held)

    @cached_property
    def values(self) -> Floats:
        return self.values_at(self.inputs.value)

    @property
    def jumps_to_default(self) -> Floats:
        return self._by_contract(lambda own: own.pricer.jump_to_default(own.arguments(self.inputs.value)))

    @cached_property
    def gradients(self) -> Floats:
        """By input: the derivative of its contract's value by it; nil for one that the market does not move."""
        return np.asarray(self._gradients_at(self.inputs.value[None])[0])

    def by_pricer(self) -> Iterator[tuple[Pricer, Ints, Arguments]]:
        """Each pricer, with the places of its contracts and their arguments today."""
        return ((own.pricer, own.places, own.arguments(self.inputs.value)) for own in self._of_each_pricer)

    def values_at(self, inputs: Floats) -> Floats:
        """By contract, if its inputs had these values."""
        return self._by_contract(lambda own: own.pricer.value(own.arguments(inputs)))

    def unit_pnl(self, growth: Floats) -> Floats:
        """Contracts × scenarios."""
        with_today = np.column_stack([np.ones(len(growth)), growth])  # so that no move gives exactly no profit
        values = np.empty((len(self), with_today.shape[1]))
        for places, own in self._batches:
            values[places] = own.pricer.value(own.arguments_in(with_today))
        return values[:, 1:] - values[:, :1]

    @cached_property
    def on_own_rows(self) -> "tuple[Ints, Contracts]":
        """The rows of a `growth` that move any of these, and the same contracts for a `growth` of only those rows."""
        moved_by = self.inputs.moved_by
        rows = np.unique(moved_by[moved_by != UNMOVED])
        return rows, self.with_inputs(moved_by=np.where(moved_by == UNMOVED, UNMOVED, np.searchsorted(rows, moved_by)))

    def log_gradients(self, growth: Floats) -> "sparse.csr_array":
        """Contracts × the rows of one scenario's `growth`: the gain for a unit rise in the logarithm of each.

        Whatever a contract depends on has an entry, even where that is zero.
        """
        from scipy import sparse

        inputs, values = self.inputs, self._grown(growth)
        moves = inputs.moved_by != UNMOVED
        gains = (self._gradients_at(values[None])[0] * values)[moves]
        return sparse.csr_array((gains, (inputs.contract[moves], inputs.moved_by[moves])), (len(self), len(growth)))

    def held_log_gradients(self, quantity: Floats, growths: Floats) -> Floats:
        """`quantity @ log_gradients(growth)` for each row of `growths`. A small book's are priced in one call."""
        inputs, found = self.inputs, []
        moves, at_once = inputs.moved_by != UNMOVED, max(_GRADIENTS_AT_ONCE // len(inputs), 1)
        for first in range(0, len(growths), at_once):
            values = np.array([self._grown(growth) for growth in growths[first : first + at_once]])
            gains = quantity[inputs.contract] * self._gradients_at(values) * values
            found += [sum_by(inputs.moved_by[moves], gain[moves], growths.shape[1]) for gain in gains]
        return np.array(found)

    def moved(self, growth: Floats) -> "Contracts":
        """The same contracts, with one scenario as their today."""
        return self.with_inputs(value=self._grown(growth))

    def with_inputs(self, **columns: Floats | Ints) -> "Contracts":
        return Contracts(self.held, ContractInputs(**self.inputs.arrays() | columns))

    def with_strips_apart(self) -> "Contracts":
        """With each flow of a strip as an argument of its own. They are given in order, a contract at a time."""
        rows = np.flatnonzero(among(self.inputs.argument, [STRIP]))
        if not len(rows):
            return self
        _, first, strip = np.unique(self.inputs.contract[rows], return_index=True, return_inverse=True)
        place, argument = np.arange(len(rows)) - first[strip], self.inputs.argument.copy()
        argument[rows] = texts([zero_of_strip(each) for each in range(place.max() + 1)])[place]
        return Contracts(self.held, replace(self.inputs, argument=argument))

    def take(self, contracts: Ints) -> "Contracts":
        place = np.full(len(self), -1)
        place[contracts] = np.arange(len(contracts))
        inputs = self.inputs.take(np.flatnonzero(place[self.inputs.contract] >= 0))
        return Contracts(self.held.take(contracts), replace(inputs, contract=place[inputs.contract]))

    def _grown(self, growth: Floats) -> Floats:
        return self.inputs.value * np.append(growth, 1.0)[self.inputs.moved_by]

    def _gradients_at(self, inputs: Floats) -> Floats:
        """Scenarios × inputs, as is `inputs`. A pricer takes each scenario's contracts as so many more rows."""
        gradients = np.zeros(inputs.shape)
        for own in self._of_each_pricer:
            by_scenario = [own.arguments(values) for values in inputs]
            arguments = {name: np.concatenate([each[name] for each in by_scenario]) for name in own.rows}
            for argument, by_contract in own.pricer.gradients(arguments).items():
                gradients[:, own.rows[argument]] = by_contract.reshape(len(inputs), -1)[:, own.contract[argument]]
        return gradients

    def _by_contract(self, figure: "Callable[[_OfOnePricer], Floats]") -> Floats:
        figures = np.empty(len(self))
        for own in self._of_each_pricer:
            figures[own.places] = figure(own)
        return figures

    @cached_property
    def _of_each_pricer(self) -> "list[_OfOnePricer]":
        names, pricer = group(self.held.pricer)
        return [
            _OfOnePricer(PRICER_BY_NAME[name], np.flatnonzero(pricer == number), self.inputs)
            for number, name in enumerate(names.tolist())
        ]

    @cached_property
    def _batches(self) -> "list[tuple[Ints, _OfOnePricer]]":
        """What is repriced together, and its places. Strips have many arguments, so a few of like length go at once."""
        batches, inputs = [], np.bincount(self.inputs.contract, minlength=len(self))
        for own in self._of_each_pricer:
            if zero_of_strip(0) not in own.rows:
                batches.append((own.places, own))
                continue
            for count in np.unique(inputs[own.places]).tolist():
                alike = own.places[inputs[own.places] == count]
                for places in np.array_split(alike, -(-len(alike) * count // _STRIP_INPUTS_AT_ONCE)):
                    batches.append((places, self.take(places)._of_each_pricer[0]))
        return batches


class _OfOnePricer:
    """Packs inputs into the arguments of one pricer's contracts."""

    def __init__(self, pricer: Pricer, places: Ints, inputs: ContractInputs) -> None:
        self.pricer, self.places, self._inputs = pricer, places, inputs
        own = np.flatnonzero(np.isin(inputs.contract, places))
        names, argument = group(inputs.argument[own])
        # By argument: its rows of the inputs, and each one's contract among this pricer's.
        self.rows = {name: own[argument == number] for number, name in enumerate(names.tolist())}
        self.contract = {name: np.searchsorted(places, inputs.contract[rows]) for name, rows in self.rows.items()}

    def arguments(self, values: Floats) -> Arguments:
        return {name: sum_by(self.contract[name], values[rows], len(self.places)) for name, rows in self.rows.items()}

    def arguments_in(self, growth: Floats) -> Arguments:
        """Contracts × scenarios. One that nothing moves has a single column."""
        unmoved, moving, weights = self._as_weights
        arguments, grown = dict(unmoved), weights @ growth[: weights.shape[1]]
        for name, moved in zip(moving, grown.reshape(len(moving), len(self.places), growth.shape[1]), strict=True):
            arguments[name] = np.add(moved, unmoved[name], out=moved)
        return arguments

    @cached_property
    def _as_weights(self) -> "tuple[Arguments, list[str], sparse.csr_array]":
        """Each argument's unmoved part; those that move; and one matrix, with a block of rows for each of those."""
        from scipy import sparse

        inputs, count = self._inputs, len(self.places)
        is_moved = inputs.moved_by != UNMOVED
        unmoved = {name: total[:, None] for name, total in self.arguments(inputs.value * ~is_moved).items()}
        moving = [name for name, rows in self.rows.items() if is_moved[rows].any()]
        if not moving:
            return unmoved, moving, sparse.csr_array((0, 0))
        rows = np.concatenate([self.rows[name] for name in moving])
        places = np.concatenate([block * count + self.contract[name] for block, name in enumerate(moving)])
        rows, places = rows[is_moved[rows]], places[is_moved[rows]]
        shape = len(moving) * count, inputs.moved_by.max() + 1
        return unmoved, moving, sparse.csr_array((inputs.value[rows], (places, inputs.moved_by[rows])), shape)
