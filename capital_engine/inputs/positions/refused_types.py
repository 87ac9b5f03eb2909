"""What to do about each type of position that is not priced, or that goes by another name here."""

import re

from capital_engine.inputs.tables.cells import Cell, text_of

_LEAVE_OUT = "leave it out with exclude.type, and `load sensitivities` with"
# Patterns for whole words, with single spaces between. The first that fits gives the advice.
_ADVICE = {
    "(cross|x) ?(currency|ccy)( ?(basis )?swap)?|currency ?swap|ccs|cci?rs|cirs": (
        "is entered as two swap_leg rows, one in each currency, with the leg that is paid negative"
    ),
    "tranched?|(first|nth) to default|ftd|ntd": (
        f"needs a model of default correlation; {_LEAVE_OUT} its securitisation rows"
    ),
    r"securiti[sz]\w+|[cr]?mbs|abs|cdo|clo|cmo|eba|(asset|mortgage) ?backed": (
        f"depends on its pool of loans; {_LEAVE_OUT} its securitisation rows"
    ),
    r"total ?return\w*|trs|equity ?swap|cfd": (
        "is entered as its parts: the share or bond whose return is received, and an opposite swap_leg for the funding"
    ),
    r"coco|contingent convertible|at1": (
        "may be entered as a junior bond with its call_date, which leaves out the risk that it converts"
    ),
    r"convertible\w*|exchangeable": (
        "may be approximated by a bond, priced without its conversion right, and an equity_option for that right"
    ),
    r"(inflation|cpi|rpi|yoy) ?(swap|cap|floor|option)|zcis": (
        f"needs a curve of inflation; {_LEAVE_OUT} its girr rows for rates and inflation"
    ),
    r"inflation\w*|index ?linked|tips": "is type linker if it is a bond, with its index_ratio",
    r"(variance|volatility|var|vol|correlation|dividend) ?swap|weather|longevity": (
        f"has an exotic underlying; {_LEAVE_OUT} its delta, its vega and a residual row in the bucket exotic"
    ),
    r"barrier\w*|knock ?(in|out)|(no|one) ?touch|digital\w*|binary\w*": (
        f"has a payoff that jumps; {_LEAVE_OUT} its delta, vega, curvature and a residual row"
    ),
    r"bermudan\w*|(callable|cancell?able) ?swap": (
        f"has several dates of exercise; {_LEAVE_OUT} its delta, vega, curvature and a residual row"
    ),
    r"(asian|lookback|quanto|basket|cliquet|autocall|exotic)\w*|accumulator|tarf|range accrual|structured": (
        f"depends on a path or on several prices; {_LEAVE_OUT} its delta, vega, curvature and a residual row"
    ),
    r"cms\w*|constant maturity": f"needs a convexity adjustment; {_LEAVE_OUT} its girr delta, vega and curvature",
    r"(cds|credit|index cds) ?(swap)?tion|(cds|credit) option": (
        f"needs a model of spread volatility; {_LEAVE_OUT} its csr delta, vega and curvature"
    ),
    r"cln|credit ?linked": "is entered as its parts: the issuer's bond or frn, and a cds on which protection is sold",
    "cdx|itraxx|cds index|index cds": "is type cds, with the sector index",
    "basis ?swap": "is entered as two floating swap_leg rows, with the spread as the margin_bp of one",
    "asset ?swap": "is entered as its parts: the bond, and a swap with the spread as its margin_bp",
    "commodity ?swap": "is entered as a commodity_future for each date on which it settles",
    r"amorti[sz]ing ?swap": "is type swap, with its repayments given by `load schedules`",
    r"american\w*": "is an equity_option or a commodity_option, with american in the column exercise",
    "etf|(mutual|investment|hedge) ?fund|reksa ?dana": "is type fund",
}


def advice_on_type(cell: Cell) -> str | None:
    """The end of a sentence that starts with the cell, or None if nothing is known of such a type."""
    words = " ".join(re.findall("[a-z0-9]+", text_of(cell).casefold()))
    return next((advice for names, advice in _ADVICE.items() if re.search(rf"\b(?:{names})s?\b", words)), None)
