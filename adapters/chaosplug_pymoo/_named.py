"""One algorithm for each engine."""

import chaosplug
from chaosplug_pymoo._algorithm import EngineAlgorithm


class DDS(EngineAlgorithm):
    """Dynamically dimensioned search; see `chaosplug.DDS`."""

    engine_class = chaosplug.DDS


class CDDS(EngineAlgorithm):
    """Chaotic dynamically dimensioned search; see `chaosplug.CDDS`."""

    engine_class = chaosplug.CDDS


class DDSPOBL(EngineAlgorithm):
    """DDS with piecewise opposition-based learning; see `chaosplug.DDSPOBL`."""

    engine_class = chaosplug.DDSPOBL


class PADDS(EngineAlgorithm):
    """Pareto archived DDS, for several objectives; see `chaosplug.PADDS`."""

    engine_class = chaosplug.PADDS


class COA(EngineAlgorithm):
    """The chaos optimisation algorithm; see `chaosplug.COA`."""

    engine_class = chaosplug.COA


class DCOA(EngineAlgorithm):
    """Double-chaos optimisation; see `chaosplug.DCOA`."""

    engine_class = chaosplug.DCOA


class PCOA(EngineAlgorithm):
    """Parallel chaos optimisation; see `chaosplug.PCOA`."""

    engine_class = chaosplug.PCOA


class PSO(EngineAlgorithm):
    """Particle swarm optimisation; see `chaosplug.PSO`."""

    engine_class = chaosplug.PSO


class DCSPSO(EngineAlgorithm):
    """A particle swarm after a double-chaos search; see `chaosplug.DCSPSO`."""

    engine_class = chaosplug.DCSPSO


class DSA(EngineAlgorithm):
    """The dolphin swarm algorithm; see `chaosplug.DSA`."""

    engine_class = chaosplug.DSA


class CDSA(EngineAlgorithm):
    """The chaotic dolphin swarm algorithm; see `chaosplug.CDSA`."""

    engine_class = chaosplug.CDSA


class SS(EngineAlgorithm):
    """Spherical search; see `chaosplug.SS`."""

    engine_class = chaosplug.SS


class GSA(EngineAlgorithm):
    """The gravitational search algorithm; see `chaosplug.GSA`."""

    engine_class = chaosplug.GSA


class SSGSA(EngineAlgorithm):
    """Spherical search combined with gravitational search; see `chaosplug.SSGSA`."""

    engine_class = chaosplug.SSGSA


class WDO(EngineAlgorithm):
    """Wind-driven optimisation; see `chaosplug.WDO`."""

    engine_class = chaosplug.WDO


class FDBWDO(EngineAlgorithm):
    """Wind-driven optimisation with fitness-distance balance; see `chaosplug.FDBWDO`."""

    engine_class = chaosplug.FDBWDO


class CFDBWDO(EngineAlgorithm):
    """Chaotic wind-driven optimisation with fitness-distance balance; see `chaosplug.CFDBWDO`."""

    engine_class = chaosplug.CFDBWDO


class DYCORS(EngineAlgorithm):
    """DDS candidates screened by a surrogate; see `chaosplug.DYCORS`."""

    engine_class = chaosplug.DYCORS


class AutoDDS(EngineAlgorithm):
    """The default method, which combines DDS with local models; see `chaosplug.AutoDDS`."""

    engine_class = chaosplug.AutoDDS
