"""chaosplug's engines as Optuna samplers: `optuna.create_study(sampler=CDDSSampler())`."""

try:
    import optuna
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'chaosplug_optuna needs Optuna; in your clone, run pip install ".[optuna]"', name="optuna"
    ) from error

from chaosplug_optuna._named import (
    AutoDDSSampler,
    CDDSSampler,
    CDSASampler,
    CFDBWDOSampler,
    COASampler,
    DCOASampler,
    DCSPSOSampler,
    DDSPOBLSampler,
    DDSSampler,
    DSASampler,
    DYCORSSampler,
    FDBWDOSampler,
    GSASampler,
    PADDSSampler,
    PCOASampler,
    PSOSampler,
    SSGSASampler,
    SSSampler,
    WDOSampler,
)
from chaosplug_optuna._results import set_residuals
from chaosplug_optuna._sampler import EngineSampler

if tuple(map(int, optuna.__version__.split(".")[:2])) < (3, 6):
    raise ImportError(
        f"chaosplug_optuna needs Optuna 3.6 or later, not {optuna.__version__}; "
        'in your clone, run pip install ".[optuna]"'
    )

__all__ = [
    "AutoDDSSampler",
    "CDDSSampler",
    "CDSASampler",
    "CFDBWDOSampler",
    "COASampler",
    "DCOASampler",
    "DCSPSOSampler",
    "DDSPOBLSampler",
    "DDSSampler",
    "DSASampler",
    "DYCORSSampler",
    "EngineSampler",
    "FDBWDOSampler",
    "GSASampler",
    "PADDSSampler",
    "PCOASampler",
    "PSOSampler",
    "SSGSASampler",
    "SSSampler",
    "WDOSampler",
    "set_residuals",
]
