"""docs/messages.md lists every code that the engine gives, and no other."""

import ast
import re

from capital_engine.domain.severity import SEVERITY_OF_CODE
from capital_engine.store.chain.damage import DAMAGED_DATA
from tests.support.programs import ROOT
from tests.test_docs import items_under

# Each of these takes a refusal's code first. `_Kind` is a kind of database failure.
MAKERS_OF_REFUSALS = {"Refusal", "FaultyFile", "StorageFailure", "DamagedData", "_Kind"}
# These pass on a code that is written out elsewhere.
CODES_PASSED_ON = {"refusal.code", "kind.code", "DAMAGED_DATA"}


def listed(heading, pattern):
    """What the pattern finds at the start of each item. A sentence must follow it."""
    found = {item: re.fullmatch(rf"{pattern}: \S+ .+\.", item) for item in items_under("docs/messages.md", heading)}
    assert [item for item, match in found.items() if not match] == []
    return sorted(match.groups() for match in found.values())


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


def test_every_warning_is_listed_once_with_its_severity_and_meaning():
    assert listed("Warnings", r"`(\w+)` \((\w+)\)") == sorted(SEVERITY_OF_CODE.items())


def test_every_refusal_is_listed_once_with_its_meaning():
    assert [code for (code,) in listed("Refusals", r"`(\w+)`")] == sorted(refusal_codes())
