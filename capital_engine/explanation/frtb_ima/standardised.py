"""The standardised charges of the modelled desks, of everything else and of the whole bank, by position."""

from dataclasses import replace

import numpy as np

from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.hypothetical_pnl import not_reproduced
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step

PARTS = {
    "modelled": Phrase("FRTB standardised charge of the modelled desks"),
    "others": Phrase("FRTB standardised charge of everything else"),
    "all": Phrase("FRTB standardised charge of the whole bank"),
}


def standardised_part(book: ModelledBook, part: str) -> Step:
    """Only the charge is stored. Its shares are found again when it, or an instrument, is asked about."""
    charge = getattr(book.result.day.division, f"standardised_{part}")
    step = Step(PARTS[part], charge, (), f"frtb_ima.standardised.{part}", book.rules.charge.reference)
    if not charge:
        return step
    if book.of_bank.only is None and not book.is_asked(step.figure, "frtb_ima.standardised"):
        return replace(step, parts_hidden=1)

    sources, tracer = book.of_bank.sources.frtb_sources, book.tracer if part == "modelled" else book.of_bank
    if part == "others":
        tracer = tracer.of_desks({*tracer.sources.rows.desk.tolist()} - {*book.result.day.division.desks})
    loaded = sources.quantities()[sources.first_row :]
    holding = np.append(tracer.quantity, np.zeros(len(loaded)) if part == "modelled" else loaded)
    shares = holding * sources.gradients_of(holding)
    held, total = np.flatnonzero(np.abs(shares) > 0), float(np.nansum(shares))
    return replace(step, parts=(*tracer.holdings(held, shares[held], total), *not_reproduced(charge - total, shares)))
