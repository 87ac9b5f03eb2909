"""The approaches to capital, in the order they are shown. docs/architecture.md says how to add one."""

from typing import Any

from capital_engine.calculation.approaches.frtb import Frtb
from capital_engine.calculation.approaches.frtb_ima import FrtbIma
from capital_engine.calculation.approaches.internal_model import InternalModel
from capital_engine.calculation.approaches.protocol import Approach
from capital_engine.calculation.approaches.standardised import Standardised

_LISTED: tuple[Approach[Any, Any], ...] = (Standardised(), InternalModel(), Frtb(), FrtbIma())
APPROACH_BY_NAME = {approach.name: approach for approach in _LISTED}
