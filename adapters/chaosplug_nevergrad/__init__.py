"""The chaosplug engines as Nevergrad optimizers. Importing this adds them to the registry."""

from importlib.util import find_spec

if find_spec("nevergrad") is None:
    raise ModuleNotFoundError(
        'chaosplug_nevergrad needs Nevergrad; in your clone, run pip install ".[nevergrad]"',
        name="nevergrad",
    )

from chaosplug_nevergrad._named import (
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
    ChaosplugPSO,
)
from chaosplug_nevergrad._optimizer import ConfiguredEngine, EngineOptimizer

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
    "ChaosplugPSO",
    "ConfiguredEngine",
    "EngineOptimizer",
]
