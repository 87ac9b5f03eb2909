"""The default model written plainly: every obligor is drawn on every path, and every position is looked at."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

RATINGS = [
    "AAA",
    *(letters + notch for letters in ("AA", "A", "BBB", "BB", "B", "CCC") for notch in ("+", "", "-")),
    *("CC", "C", "D"),
]
LGD_PCT = {"covered": 25, "senior": 75, "junior": 100}


@dataclass(frozen=True)
class Position:
    """An instrument's net holding. Amounts are signed, and in the reporting currency.

    `debt` has a face and a dirty value (for a future, those of its bond), and `cds` a notional sold as its face, and a
    market value. `share` has only a value, which for an option or a future is its jump-to-default. `bond_put` has a
    face, a value and a strike per 100, and a call on a bond is entered as a share.
    """

    issuer: str
    kind: str
    value: float
    face: float = 0.0
    years: float = 1.0
    rating: str = "NR"
    region: str = "USD"
    sector: str = ""
    seniority: str = "senior"
    strike: float = 0.0
    pd_pct: float | None = None
    lgd_pct: float | None = None


def pd_of(rows, pd_pct):
    worst = max((row.rating for row in rows if row.rating != "NR"), key=RATINGS.index, default="NR")
    if worst == "D":
        return 1.0
    grade = "CCC" if worst.startswith("C") else worst.rstrip("+-")
    stated = [row.pd_pct for row in rows if row.pd_pct is not None]
    return max(max(stated, default=pd_pct[grade]), 0.03) / 100


def label_of_largest(rows, name):
    labelled = [(-abs(row.face or row.value), getattr(row, name)) for row in rows if getattr(row, name)]
    return min(labelled, default=(0, "other"))[1]


def loss_of(row, global_factor, k):
    if row.kind == "share":
        return np.full(len(global_factor), row.value)
    mean = (LGD_PCT[row.seniority] if row.lgd_pct is None else row.lgd_pct) / 100
    lgd = norm.cdf(norm.ppf(mean) * math.sqrt(1 + k * k) - k * global_factor)
    if row.kind == "debt":
        loss, is_long = row.value - row.face * (1 - lgd), row.face > 0
    elif row.kind == "cds":
        loss, is_long = lgd * row.face + row.value, row.face > 0
    else:
        loss, is_long = row.value - row.face * (row.strike / 100 - (1 - lgd)), row.face < 0
    return np.maximum(loss, 0) if is_long else np.minimum(loss, 0)


def plain_losses(positions, calibration, paths=1_000_000, seed=0, described_by=None):
    """A year's loss on each path. `calibration` is the table [frtb_ima.default].

    The positions in `described_by`, which are all the approved desks', give the obligors' PDs, regions and sectors.
    """
    random = np.random.default_rng(seed)
    g, r, s = (calibration[name] / 100 for name in ("global_pct", "region_pct", "sector_pct"))
    global_factor, factors, losses = random.standard_normal(paths), {}, np.zeros(paths)
    for issuer in sorted({row.issuer for row in positions}):
        described = [row for row in described_by or positions if row.issuer == issuer]
        latent = math.sqrt(g) * global_factor + math.sqrt(1 - g - r - s) * random.standard_normal(paths)
        for name, share in (("region", r), ("sector", s)):
            key = name, label_of_largest(described, name)
            if key not in factors:
                factors[key] = random.standard_normal(paths)
            latent += math.sqrt(share) * factors[key]
        pd = pd_of(described, calibration["pd_pct"])
        for row in (row for row in positions if row.issuer == issuer):
            hit = np.flatnonzero(latent < norm.ppf(1 - (1 - pd) ** min(row.years, 1)))
            losses[hit] += loss_of(row, global_factor[hit], calibration["recovery_sensitivity"])
    return losses


def plain_default_risk(positions, calibration, paths=1_000_000, seed=0, described_by=None, errors=4):
    """The 99.9% quantile, between the least and the most that it could be within so many standard errors."""
    worst_first = np.sort(np.maximum(plain_losses(positions, calibration, paths, seed, described_by), 0))[::-1]
    beyond = paths // 1000
    margin = math.ceil(errors * math.sqrt(beyond))
    return worst_first[beyond + margin], worst_first[beyond], worst_first[max(beyond - margin, 0)]
