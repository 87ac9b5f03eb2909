"""Publishers' series codes that are known in full. The digits of any other code could mean anything."""

import re
from typing import NamedTuple

NOMINAL, REAL = "nominal", "real"


class Length(NamedTuple):
    amount: float  # may be zero, which a Tenor may not
    unit: str
    basis: str = ""  # nominal or real, where a code says


_BUNDESBANK = r"BBSIS\.[DM]\.I\.Z(?:ST|AR)\.ZI\.EUR\.S1311\.B\.A604\.R{}\.R\.A\.A\._Z\._Z\.A"
# The pattern, its unit, how many of the code's number make one unit, and the basis.
_CODES = (
    (r"DGS(1|3|6)MO", "M", 1, NOMINAL),  # FRED
    (r"DGS(1|2|3|5|7|10|20|30)", "Y", 1, NOMINAL),
    (r"DFII(5|7|10|20|30)", "Y", 1, REAL),
    (r"(?:H15/H15/)?RIFLGFCM(\d\d)_N\.(?:B|WF|M|A)", "M", 1, NOMINAL),  # the Federal Reserve's H.15
    (r"(?:H15/H15/)?RIFLGFCY(\d\d)_N\.(?:B|WF|M|A)", "Y", 1, NOMINAL),
    (r"(?:H15/H15/)?RIFLGFCY(\d\d)_XII_N\.(?:B|WF|M|A)", "Y", 1, REAL),
    (r"SVENY(\d\d)", "Y", 1, NOMINAL),  # its zero-coupon curve
    (r"ZC(\d{3,4})YR", "Y", 100, NOMINAL),  # the Bank of Canada's zero-coupon curve
    (r"BD\.CDN\.(\d{1,2})YR\.DQ\.YLD", "Y", 1, NOMINAL),  # its benchmark bonds
    (r"TB\.CDN\.(30|60|90|180)D\.MID", "M", 30, NOMINAL),  # its bills
    (r"TB\.CDN\.(1)Y\.MID", "Y", 1, NOMINAL),
    (r"FCMYGBAG(\d{1,2})D?", "Y", 1, NOMINAL),  # the Reserve Bank of Australia's F2; D is for daily
    (r"FZCY(0|\d{0,2}(?:00|25|50|75))D", "Y", 100, NOMINAL),  # its F17
    (_BUNDESBANK.format(r"(\d\d)XX"), "Y", 1, NOMINAL),  # the Bundesbank's curves of federal securities
    (_BUNDESBANK.format("(005)X"), "Y", 10, NOMINAL),
)
_CANADA_BENCHMARK_YEARS = {"V39051": 2, "V39052": 3, "V39053": 5, "V39054": 7, "V39055": 10}
# Published in the same files, but no point of the same curve.
_BESIDE_A_CURVE = re.compile(
    r"SVEN(?:PY|F|1F)\d\d|BETA[0-3]|TAU[12]"  # par yields, forward rates and the fit's parameters
    r"|BD\.CDN\.(?:LONG|RRB)\.DQ\.YLD|V3905[67]|CDN\.AVG\.[\w.]+\.AVG"  # no fixed tenor
    r"|FCMYGBAGID?|FCMYGBNT\d{1,2}D?"  # indexed bonds, and those of New South Wales
)


def length_of_code(heading: str) -> Length | None:
    code = heading.strip().upper()
    if code in _CANADA_BENCHMARK_YEARS:
        return Length(_CANADA_BENCHMARK_YEARS[code], "Y", NOMINAL)
    for pattern, unit, per_unit, basis in _CODES:
        if match := re.fullmatch(pattern, code):
            return Length(int(match[1]) / per_unit, unit, basis)
    return None


def is_published_beside_a_curve(heading: str) -> bool:
    return bool(_BESIDE_A_CURVE.fullmatch(heading.strip().upper()))
