"""A sampler for each engine, written out so that editors and type checkers see them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from optuna import Study

import chaosplug
from chaosplug_optuna._sampler import ConstraintsFunc, EngineSampler


class _NamedSampler(EngineSampler):
    _engine_class: ClassVar[type[chaosplug.Engine]]
    _defaults: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        *,
        seed: int | None = None,
        n_trials: int | None = None,
        constraints_func: ConstraintsFunc | None = None,
        source_studies: Iterable[Study] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            self._engine_class,
            seed=seed,
            n_trials=n_trials,
            constraints_func=constraints_func,
            source_studies=source_studies,
            **self._defaults | options,
        )


class DDSSampler(_NamedSampler):
    """`chaosplug.DDS` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DDS


class CDDSSampler(_NamedSampler):
    """`chaosplug.CDDS` as a sampler; the arguments are those of `EngineSampler`.

    `n_screened` is 200 here: beside a trial, a surrogate's few milliseconds cost nothing.
    """

    _engine_class = chaosplug.CDDS
    _defaults: ClassVar = {"n_screened": 200}


class DDSPOBLSampler(_NamedSampler):
    """`chaosplug.DDSPOBL` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DDSPOBL


class PADDSSampler(_NamedSampler):
    """`chaosplug.PADDS` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.PADDS


class COASampler(_NamedSampler):
    """`chaosplug.COA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.COA


class DCOASampler(_NamedSampler):
    """`chaosplug.DCOA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DCOA


class PCOASampler(_NamedSampler):
    """`chaosplug.PCOA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.PCOA


class PSOSampler(_NamedSampler):
    """`chaosplug.PSO` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.PSO


class DCSPSOSampler(_NamedSampler):
    """`chaosplug.DCSPSO` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DCSPSO


class DSASampler(_NamedSampler):
    """`chaosplug.DSA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DSA


class CDSASampler(_NamedSampler):
    """`chaosplug.CDSA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.CDSA


class SSSampler(_NamedSampler):
    """`chaosplug.SS` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.SS


class GSASampler(_NamedSampler):
    """`chaosplug.GSA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.GSA


class SSGSASampler(_NamedSampler):
    """`chaosplug.SSGSA` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.SSGSA


class WDOSampler(_NamedSampler):
    """`chaosplug.WDO` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.WDO


class FDBWDOSampler(_NamedSampler):
    """`chaosplug.FDBWDO` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.FDBWDO


class CFDBWDOSampler(_NamedSampler):
    """`chaosplug.CFDBWDO` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.CFDBWDO


class DYCORSSampler(_NamedSampler):
    """`chaosplug.DYCORS` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.DYCORS


class AutoDDSSampler(_NamedSampler):
    """`chaosplug.AutoDDS` as a sampler; the arguments are those of `EngineSampler`."""

    _engine_class = chaosplug.AutoDDS
