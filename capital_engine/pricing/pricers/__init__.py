"""The models of whatever is not linear in its flows. docs/architecture.md says how to add one."""

from capital_engine.pricing.pricers.american import American
from capital_engine.pricing.pricers.bachelier import Bachelier
from capital_engine.pricing.pricers.black import Black
from capital_engine.pricing.pricers.bond_option import BondOption
from capital_engine.pricing.pricers.default_swap import DefaultSwap
from capital_engine.pricing.pricers.protocol import Pricer

_LISTED: tuple[Pricer, ...] = (Black(), Bachelier(), American(), BondOption(), DefaultSwap())
PRICER_BY_NAME = {pricer.name: pricer for pricer in _LISTED}
