"""The sheets of one workbook while they are gathered."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from capital_engine.reports.charts import Chart
from capital_engine.reports.companies import names_apart, whose
from capital_engine.reports.formulas import Formula
from capital_engine.reports.labels import Labels
from capital_engine.reports.listings import ListedColumn, Listing
from capital_engine.reports.page import Page
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.units import Units

# The cells that hold the parts of one approach's charge, by the names that its `parts` gives.
ChargeCells = dict[str, Formula]


@dataclass(frozen=True)
class VarHistory:
    """The cells of the averaged days, oldest first."""

    var: list[Formula]
    stressed: list[Formula]


@dataclass(frozen=True)
class CapitalCells:
    """The first page's cells that the ratios come from. A list has one for each approach."""

    held: dict[str, list[Formula]]  # by tier
    total_rwa: list[Formula]


class WorkbookBuilder:
    """Gathers one run's sheets and named cells, in one language and unit, before any is written."""

    def __init__(self, inputs: ReportInputs, labels: Labels, units: Units, *, is_brief: bool = False) -> None:
        self.inputs, self.labels, self.units, self.is_brief = inputs, labels, units, is_brief
        self.result, self.settings, self.rulebook = (inputs.run.result, inputs.run.settings, inputs.run.rulebook)
        self.unit_name = units.name(self.result.currency, labels)
        self._whose = whose(inputs.run, labels)
        self.sheets: list[Page | Listing] = []
        self.names: dict[str, Formula] = {}
        # By approach. A changed input can bring such a part to life, and the first page must follow.
        self.parts_shown_when_nil: dict[str, tuple[str, ...]] = {}
        # The disclosure tables show these again.
        self.frtb_by_class: ChargeCells = {}  # by the `risk_class` of a sensitivities file
        self.var_history: VarHistory | None = None
        self.backtest_chart: Chart | None = None
        self.capital: CapitalCells | None = None  # for the ratios after a stress

    @contextmanager
    def of_the_rest(self) -> Iterator[None]:
        """The sheets made meanwhile say that they leave out the companies charged apart, if there are any."""
        whole = self._whose
        if names := names_apart(self.inputs.run):
            self._whose = f"{self.settings.bank.name}  ·  {self.labels('companies.rest', names=names)}"
        yield
        self._whose = whole

    def page(self, key: str, **names: object) -> Page:
        page = self._new_page(key, self._whose, **names)
        self.sheets.append(page)
        return page

    def listing(self, key: str, columns: Sequence[ListedColumn], remark: str = "") -> Listing:
        """Left out if it has no rows."""
        owner = self._whose

        def new_page() -> Page:
            page = self._new_page(key, owner)
            page.note(f"{page.say('note')} {remark}".rstrip())
            return page

        listing = Listing(key, new_page, columns)
        if len(columns[0].values):
            self.sheets.append(listing)
        return listing

    def desk_name(self, desk: str) -> str:
        return desk or self.labels("desks.no_desk")

    def _new_page(self, key: str, owner: str, /, **names: object) -> Page:
        about = {"bank": owner, "date": self.labels.date(self.result.date), "units": self.unit_name}
        subtitle = self.labels.of(key)("subtitle", **about)
        if self.is_brief:
            subtitle += f"  ·  {self.labels('brief.mark', run=self.inputs.run.record.run_id)}"
        return Page(key, self.labels, subtitle, **names)
