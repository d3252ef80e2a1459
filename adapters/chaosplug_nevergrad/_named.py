"""One registered optimizer for each engine."""

from nevergrad.optimization.base import registry

import chaosplug
from chaosplug_nevergrad._optimizer import EngineOptimizer


@registry.register
class DDS(EngineOptimizer):
    """Dynamically dimensioned search; see `chaosplug.DDS`."""

    engine_class = chaosplug.DDS


@registry.register
class CDDS(EngineOptimizer):
    """Chaotic dynamically dimensioned search; see `chaosplug.CDDS`."""

    engine_class = chaosplug.CDDS


@registry.register
class DDSPOBL(EngineOptimizer):
    """DDS with piecewise opposition-based learning; see `chaosplug.DDSPOBL`."""

    engine_class = chaosplug.DDSPOBL


@registry.register
class PADDS(EngineOptimizer):
    """Pareto archived DDS, for several objectives; see `chaosplug.PADDS`."""

    engine_class = chaosplug.PADDS


@registry.register
class COA(EngineOptimizer):
    """The chaos optimisation algorithm; see `chaosplug.COA`."""

    engine_class = chaosplug.COA


@registry.register
class DCOA(EngineOptimizer):
    """Double-chaos optimisation; see `chaosplug.DCOA`."""

    engine_class = chaosplug.DCOA


@registry.register
class PCOA(EngineOptimizer):
    """Parallel chaos optimisation; see `chaosplug.PCOA`."""

    engine_class = chaosplug.PCOA


@registry.register
class ChaosplugPSO(EngineOptimizer):
    """Particle swarm optimisation; see `chaosplug.PSO`."""

    engine_class = chaosplug.PSO


@registry.register
class DCSPSO(EngineOptimizer):
    """A particle swarm after a double-chaos search; see `chaosplug.DCSPSO`."""

    engine_class = chaosplug.DCSPSO


@registry.register
class DSA(EngineOptimizer):
    """The dolphin swarm algorithm; see `chaosplug.DSA`."""

    engine_class = chaosplug.DSA


@registry.register
class CDSA(EngineOptimizer):
    """The chaotic dolphin swarm algorithm; see `chaosplug.CDSA`."""

    engine_class = chaosplug.CDSA


@registry.register
class SS(EngineOptimizer):
    """Spherical search; see `chaosplug.SS`."""

    engine_class = chaosplug.SS


@registry.register
class GSA(EngineOptimizer):
    """The gravitational search algorithm; see `chaosplug.GSA`."""

    engine_class = chaosplug.GSA


@registry.register
class SSGSA(EngineOptimizer):
    """Spherical search combined with gravitational search; see `chaosplug.SSGSA`."""

    engine_class = chaosplug.SSGSA


@registry.register
class WDO(EngineOptimizer):
    """Wind-driven optimisation; see `chaosplug.WDO`."""

    engine_class = chaosplug.WDO


@registry.register
class FDBWDO(EngineOptimizer):
    """Wind-driven optimisation with fitness-distance balance; see `chaosplug.FDBWDO`."""

    engine_class = chaosplug.FDBWDO


@registry.register
class CFDBWDO(EngineOptimizer):
    """Chaotic wind-driven optimisation with fitness-distance balance; see `chaosplug.CFDBWDO`."""

    engine_class = chaosplug.CFDBWDO


@registry.register
class DYCORS(EngineOptimizer):
    """DDS candidates screened by a surrogate; see `chaosplug.DYCORS`."""

    engine_class = chaosplug.DYCORS


@registry.register
class AutoDDS(EngineOptimizer):
    """The default method, which combines DDS with local models; see `chaosplug.AutoDDS`."""

    engine_class = chaosplug.AutoDDS


PSO = ChaosplugPSO  # in the registry this name is Nevergrad's own
