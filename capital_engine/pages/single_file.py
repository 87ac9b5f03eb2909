"""A stored run as one HTML file, which has no script and loads nothing."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from capital_engine.calculation.changes import Change
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice
from capital_engine.explanation.steps import Step
from capital_engine.pages.blocks import Block, Note, Page, Part, Tree
from capital_engine.pages.causes import Causes
from capital_engine.pages.first_screen import approaches, reservations, summary
from capital_engine.pages.ima_blocks import ima_blocks, ima_summary
from capital_engine.pages.pnl_blocks import pnl_blocks
from capital_engine.pages.provenance import files_table, folded_settings, record_table
from capital_engine.pages.rendering import render, style_sheet
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.trends import trend_blocks
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.saving import replacing


@dataclass(frozen=True)
class Movement:
    """Of the charges since the run before. If it could not be split, there are no `charges`, and a notice says why."""

    before: StoredRun
    charges: Mapping[str, Change]
    notices: Sequence[Notice]


def write_single_file(
    inputs: ReportInputs, steps: Sequence[Step], movement: Movement | None, path: Path, language: str, units: str
) -> None:
    run = inputs.run
    blocks = RunBlocks(run, language, units, linked=False)
    say = blocks.say
    causes = Causes(movement.before, blocks, movement.charges) if movement and movement.charges else None
    content = [
        summary(blocks, inputs.companies),
        *approaches(blocks),
        *(_why_it_moved(causes) if causes else ()),
        *(
            Note(f"{say('charge_change')}: {each.message}", "caution")
            for each in (movement.notices if movement else ())
        ),
        *trend_blocks(inputs.trend, blocks, say("trend"), linked=False),
        *blocks.companies(inputs.companies),
        *blocks.limits(),
        *pnl_blocks(inputs.pnl, blocks, linked=False),
        *blocks.desks(),
        *ima_summary(blocks),
        *blocks.stresses(),
        *blocks.backtest(),
        *reservations(blocks),
        Part(say("appendix")),
        *blocks.comparison(),
        *([causes.meanings()] if causes and causes.largest() else []),
        *ima_blocks(blocks),
        Tree(say("explanation"), steps, say("explanation_note", units=blocks.unit_name), open_levels=1),
        record_table(run, say, inputs.chain_head),
        files_table(inputs.loads, say, linked=False),
        folded_settings(run, say),
    ]
    html = render(
        "single.html",
        page=Page(say("comparison.title"), blocks.subtitle, content),
        say=say,
        style=style_sheet(),
        style_hash=base64.b64encode(hashlib.sha256(style_sheet().encode()).digest()).decode(),
        footer=say("common.footer", run=run.record.run_id, date=run.record.date, head=inputs.chain_head),
        csv_address=None,
    )
    with replacing(path, ".html") as partial:
        partial.write_bytes(html.encode(errors="backslashreplace"))


def _why_it_moved(causes: Causes) -> Iterator[Block]:
    yield Note(causes.in_a_sentence(), "lead")
    if causes.largest():
        yield from causes.waterfalls()
