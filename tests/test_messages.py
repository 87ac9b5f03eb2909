"""docs/messages.md lists every code that the engine gives, and no other."""

import ast

from capital_engine.domain.severity import SEVERITY_OF_CODE
from capital_engine.store.chain.damage import DAMAGED_DATA
from tests.support.programs import ROOT
from tests.test_docs import page

# Each of these takes a refusal's code first. `_Kind` is a kind of database failure.
MAKERS_OF_REFUSALS = {"Refusal", "FaultyFile", "StorageFailure", "DamagedData", "_Kind"}
# These pass on a code that is written out elsewhere.
CODES_PASSED_ON = {"refusal.code", "kind.code", "DAMAGED_DATA"}


def rows_under(heading):
    section = page("docs/messages.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    lines = (line for line in section.splitlines() if line.startswith("| `"))
    return [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines]


def refusal_codes():
    codes = {DAMAGED_DATA}
    for path in (ROOT / "capital_engine").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in MAKERS_OF_REFUSALS:
                code = node.args[0]
                if isinstance(code, ast.Constant):
                    codes.add(code.value)
                else:
                    assert ast.unparse(code) in CODES_PASSED_ON, f"{path.name}:{node.lineno} hides its code"
    return codes


def test_every_warning_is_listed_once_with_its_severity_and_advice():
    rows = rows_under("Warnings")
    assert sorted((code, severity) for code, severity, _, _ in rows) == sorted(SEVERITY_OF_CODE.items())
    assert all(map(all, rows))


def test_every_refusal_is_listed_once_with_advice():
    rows = rows_under("Refusals")
    assert sorted(code for code, _, _ in rows) == sorted(refusal_codes())
    assert all(map(all, rows))
