"""The approach's tables in a rulebook."""

from capital_engine.rules.ima_rules import ImaRules
from capital_engine.rules.rulebook import Rulebook


def rules_of(rulebook: Rulebook) -> ImaRules:
    assert rulebook.frtb_ima is not None, "a rulebook that is asked for the approach borrows its tables"
    return rulebook.frtb_ima
