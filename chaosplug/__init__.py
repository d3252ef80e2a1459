"""Chaotic and dynamically dimensioned optimisers as stateful ask/tell engines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chaosplug._base.codec import Stateful
from chaosplug._base.errors import StoreError
from chaosplug._base.version import __version__ as __version__
from chaosplug.analysis.bands import bands
from chaosplug.analysis.posterior.draws import Posterior
from chaosplug.chaos import MAPS, ChaosStream, ChaoticMap
from chaosplug.core.candidate import Candidate, Evaluation
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Score
from chaosplug.core.space import Choice, Float, Int, Space
from chaosplug.driving.minimize import least_squares, minimize
from chaosplug.driving.result import Result
from chaosplug.engines import ENGINES
from chaosplug.engines.auto import AutoDDS
from chaosplug.engines.cdds import CDDS
from chaosplug.engines.cdsa import CDSA
from chaosplug.engines.cfdbwdo import CFDBWDO
from chaosplug.engines.coa import COA, PCOA
from chaosplug.engines.dcoa import DCOA
from chaosplug.engines.dcs_pso import DCSPSO
from chaosplug.engines.dds import DDS
from chaosplug.engines.dds_pobl import DDSPOBL
from chaosplug.engines.dsa import DSA
from chaosplug.engines.dycors import DYCORS
from chaosplug.engines.fdbwdo import FDBWDO
from chaosplug.engines.gsa import GSA
from chaosplug.engines.padds import PADDS
from chaosplug.engines.pso import PSO
from chaosplug.engines.ss import SS
from chaosplug.engines.ssgsa import SSGSA
from chaosplug.engines.wdo import WDO
from chaosplug.saving.former_names import keep_importable
from chaosplug.saving.resume import from_json

if TYPE_CHECKING:
    from chaosplug.driving.posterior import PosteriorSampler, posterior
    from chaosplug.interop.scipy_method import scipy_method
    from chaosplug.store.durable_engine import DurableEngine

keep_importable()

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
    "ENGINES",
    "FAILED",
    "FDBWDO",
    "GSA",
    "MAPS",
    "PADDS",
    "PCOA",
    "PSO",
    "SS",
    "SSGSA",
    "WDO",
    "AutoDDS",
    "Candidate",
    "ChaosStream",
    "ChaoticMap",
    "Choice",
    "DurableEngine",
    "Engine",
    "EngineOptions",
    "Evaluation",
    "Float",
    "Int",
    "Posterior",
    "PosteriorSampler",
    "Result",
    "Score",
    "Space",
    "Stateful",
    "StoreError",
    "bands",
    "from_json",
    "least_squares",
    "minimize",
    "posterior",
    "scipy_method",
]


# Most programs need neither SQLite nor the sampler, and each `chaosplug ask` would wait for them.
_LOADED_ON_USE = {
    "DurableEngine": "chaosplug.store.durable_engine",
    "PosteriorSampler": "chaosplug.driving.posterior",
    "posterior": "chaosplug.driving.posterior",
    "scipy_method": "chaosplug.interop.scipy_method",
}


def __getattr__(name: str) -> Any:
    if name in _LOADED_ON_USE:
        return getattr(import_module(_LOADED_ON_USE[name]), name)
    raise AttributeError(f"module 'chaosplug' has no attribute {name!r}")
