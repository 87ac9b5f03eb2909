"""The models of whatever is not linear in its flows. docs/architecture.md says how to add one."""

from capital_engine.pricing.pricers.bachelier import Bachelier
from capital_engine.pricing.pricers.black import Black
from capital_engine.pricing.pricers.protocol import Pricer

_LISTED: tuple[Pricer, ...] = (Black(), Bachelier())
PRICER_BY_NAME = {pricer.name: pricer for pricer in _LISTED}
