"""The algorithms, one to a file, and their method names."""

from __future__ import annotations

from chaosplug._base.checks import check_option
from chaosplug.core.engine import Engine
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

ENGINES: dict[str, type[Engine]] = {
    "dds": DDS,
    "cdds": CDDS,
    "dds-pobl": DDSPOBL,
    "pa-dds": PADDS,
    "coa": COA,
    "dcoa": DCOA,
    "pcoa": PCOA,
    "pso": PSO,
    "dcs-pso": DCSPSO,
    "dsa": DSA,
    "cdsa": CDSA,
    "ss": SS,
    "gsa": GSA,
    "ssgsa": SSGSA,
    "wdo": WDO,
    "fdbwdo": FDBWDO,
    "cfdbwdo": CFDBWDO,
    "dycors": DYCORS,
    "auto": AutoDDS,
}

DEFAULT_METHOD = "auto"


def engine_class(method: str | type[Engine] | None) -> type[Engine]:
    """Return the class that a `method` argument stands for."""
    if isinstance(method, type) and issubclass(method, Engine):
        return method
    name = method.lower() if isinstance(method, str) else method or DEFAULT_METHOD
    return ENGINES[check_option("method", name, ENGINES)]
