"""The choices that the statistical commands offer, and the options that several of them take."""

from enum import StrEnum
from typing import Annotated

from rig.cli.numbers import cycles_option


class AnalysisMethod(StrEnum):
    STAIRCASE = "staircase"
    PROBIT = "probit"
    PROBIT_LS = "probit-ls"
    ADAPTIVE = "adaptive"
    SN = "sn"
    SN_KNEE = "sn-knee"


class ScheduleMethod(StrEnum):
    STAIRCASE = "staircase"
    PROBIT = "probit"
    NEYER = "neyer"
    ADAPTIVE = "adaptive"
    SN = "sn"


class AnyDistribution(StrEnum):
    NORMAL = "normal"
    LOGNORMAL = "lognormal"
    WEIBULL = "weibull"


class StrengthDistribution(StrEnum):
    NORMAL = "normal"
    LOGNORMAL = "lognormal"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


TargetCycles = Annotated[
    int | None, cycles_option("The life that is judged: a later break survived it.")
]
