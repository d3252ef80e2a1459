"""The chaosplug engines as pymoo algorithms."""

from importlib.util import find_spec

if find_spec("pymoo") is None:
    raise ModuleNotFoundError(
        'chaosplug_pymoo needs pymoo; in your clone, run pip install ".[pymoo]"', name="pymoo"
    )

from chaosplug_pymoo._algorithm import EngineAlgorithm
from chaosplug_pymoo._named import (
    CDDS,
    CDSA,
    CFDBWDO,
    COA,
    DCOA,
    DCSPSO,
    DDS,
    DDSPOBL,
    DSA,
    DYCORS,
    FDBWDO,
    GSA,
    PADDS,
    PCOA,
    PSO,
    SS,
    SSGSA,
    WDO,
    AutoDDS,
)

__all__ = [
    "CDDS",
    "CDSA",
    "CFDBWDO",
    "COA",
    "DCOA",
    "DCSPSO",
    "DDS",
    "DDSPOBL",
    "DSA",
    "DYCORS",
    "FDBWDO",
    "GSA",
    "PADDS",
    "PCOA",
    "PSO",
    "SS",
    "SSGSA",
    "WDO",
    "AutoDDS",
    "EngineAlgorithm",
]
