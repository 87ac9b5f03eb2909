"""The default simulation's quantile, by obligor and position."""

import numpy as np

from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step


def default_risk_steps(book: ModelledBook) -> Step:
    found, rules, tracer = book.result.day.default_risk, book.rules.default_risk, book.tracer
    obligors, shares = found.obligors, book.result.day.shares.default_risk
    row_of = {name: row for row, name in enumerate(obligors.issuer.tolist())}

    def obligor(name: str, contribution: float) -> Step:
        row, held = row_of[name], np.flatnonzero((tracer.instruments.issuer == name) & (shares != 0))
        label = Phrase(
            "Probability of default; rated {rating}, in {region} and {sector}",
            rating=obligors.rating[row],
            region=obligors.region[row],
            sector=obligors.sector[row],
        )
        parts = (
            Step(label, float(obligors.pd_pct[row]), unit="percent"),
            Step(Phrase("Net loss if it failed today"), float(obligors.jump_to_default[row])),
            *([Step(Phrase("By position"), contribution, tracer.positions(held, shares[held]))] if len(held) else []),
        )
        return Step(name, contribution, parts)

    label = Phrase("Default risk: the {confidence:g}% quantile of a year's losses", confidence=100 * rules.confidence)
    if not len(obligors):
        return Step(label, found.quantile, (), "frtb_ima.default_risk", rules.reference)
    ends = (
        Step(Phrase("Lower end"), found.low, figure="frtb_ima.default_interval.low"),
        Step(Phrase("Upper end"), found.high, figure="frtb_ima.default_interval.high"),
    )
    by_obligor = tracer.names(obligors.issuer, obligors.contribution, obligor)
    parts = (
        Step(Phrase("By obligor: its mean loss in the years that end at the quantile"), found.quantile, by_obligor),
        Step(Phrase("Its 95% interval, from {paths:,} paths", paths=found.paths), None, ends),
    )
    return Step(label, found.quantile, parts, "frtb_ima.default_risk", rules.reference)
