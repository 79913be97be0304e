"""The values that an option may take: as a type, and as a tuple to check against."""

from typing import Literal, get_args

Kernel = Literal["triangular", "epanechnikov", "uniform"]
RobustErrors = Literal["hc3", "hc2", "hc1", "hc0", "cr1", "cr2", "cr3"]
Errors = Literal[RobustErrors, "homoskedastic"]
CriterionName = Literal["steady", "centered", "paper"]
EstimatorName = Literal["local", "parametric"]
Pilot = Literal["auto", "mse", "ce"]
Pruning = Literal["min", "1se"]
ForestVariance = Literal["averaged", "subsample", "jackknife"]
TreatedRule = Literal[">=", ">", "<=", "<"]
# How an outcome's effects are told: as they are, in percentage points, or in percent.
Scale = Literal["units", "points", "logs"]
Transform = Literal["log"]

KERNELS = get_args(Kernel)
ROBUST_ERRORS = get_args(RobustErrors)
VARIANCE_ESTIMATORS = get_args(Errors)
CRITERIA = get_args(CriterionName)
ESTIMATORS = get_args(EstimatorName)
PILOTS = get_args(Pilot)
PRUNINGS = get_args(Pruning)
FOREST_VARIANCES = get_args(ForestVariance)
TREATED_RULES = get_args(TreatedRule)
TRANSFORMS = get_args(Transform)
