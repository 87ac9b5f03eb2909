"""A group's run beside those of its companies, and what netting saves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.reports.labels import Labels

# The table's figures, by their labels under [comparison].
COLUMNS = ("charge", "market_rwa", "total_rwa", "cet1_ratio", "tier1_ratio", "car", "over_buffer")
RATIOS = ("cet1_ratio", "tier1_ratio", "car")


@dataclass(frozen=True)
class Line:
    """One company, or the group, under one approach."""

    name: str
    run_id: int | None
    figures: dict[str, float | None]  # by column, with ratios in percent
    standing: str
    is_comparable: bool


@dataclass(frozen=True)
class Netting:
    """The table under one approach."""

    approach: str
    companies: tuple[Line, ...]
    group: Line

    @property
    def doubtful(self) -> list[str]:
        """Those whose runs stand in the way of a saving."""
        return [line.name for line in (*self.companies, self.group) if not line.is_comparable]

    @property
    def sum_of_companies(self) -> float | None:
        return None if self.doubtful else sum(line.figures["charge"] or 0.0 for line in self.companies)

    @property
    def saving(self) -> float | None:
        """The companies' charges less the group's. None unless every run is current, whole and on the same inputs."""
        alone = self.sum_of_companies
        return None if alone is None else alone - (self.group.figures["charge"] or 0.0)


def netting(group: StoredRun, companies: Mapping[str, StoredRun | None], labels: Labels) -> Iterator[Netting]:
    """`companies` has each one's official run of the group's date. Without any, there is no table."""
    say = labels.of("companies")
    for approach in group.result.by_approach if companies else ():
        lines = tuple(_line(name, run, group, approach, say) for name, run in companies.items())
        yield Netting(approach, lines, _line(say("group"), group, group, approach, say))


def whose(run: StoredRun, labels: Labels) -> str:
    """The bank's name, and in a group which part of it the run is of."""
    bank = run.settings.bank.name
    return f"{bank}  ·  {scope_name(run.record.entity, labels)}" if run.settings.entities else bank


def scope_name(entity: str | None, labels: Labels) -> str:
    return labels("companies.alone", company=entity) if entity else labels("companies.group")


def names_apart(run: StoredRun) -> str:
    return ", ".join(dict.fromkeys(each.entity for each in run.result.apart))


def _line(name: str, run: StoredRun | None, group: StoredRun, approach: str, say: Labels) -> Line:
    if run is None:
        return Line(name, None, dict.fromkeys(COLUMNS), say("no_run"), is_comparable=False)
    record, own = run.record, run.result.adequacy_of(approach)
    doubts = {
        "what_if": record.is_what_if,
        "superseded": record.superseded_by,
        "out_of_date": record.is_out_of_date or record.book_withdrawn,
        "incomplete": run.result.incomplete,
        "other_inputs": _basis(run) != _basis(group),
        "not_calculated": own is None,
    }
    remarks = {"apart": record.entity in group.result.charged_apart(approach), "provisional": record.provisional}
    standing = ", ".join(say(key) for key, is_so in (doubts | remarks).items() if is_so) or say("current")
    figures: dict[str, float | None] = dict.fromkeys(COLUMNS)
    if own:
        least = binding(run.requirements(own))
        headroom = least.headroom_over_buffer if least else None
        amounts = (own.charge, own.market_rwa, own.total_rwa, own.cet1_pct, own.tier1_pct, own.car_pct, headroom)
        figures = dict(zip(COLUMNS, amounts, strict=True))
    return Line(name, record.run_id, figures, standing, is_comparable=not any(doubts.values()))


def _basis(run: StoredRun) -> tuple[object, ...]:
    """What can differ between two runs that are both up to date with the loads, and so set their charges apart."""
    minimums = {name for name in type(run.settings.rules).model_fields if name.startswith("minimum_")}
    buffers = {name for name in type(run.settings.rules).model_fields if name.endswith("_buffer_pct")}
    settings = run.settings.model_dump(exclude={"entities": True, "limits": True, "rules": minimums | buffers})
    return settings, set(run.settings.entities), run.rulebook, run.record.engine_version, run.result.book_date
