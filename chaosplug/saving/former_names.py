"""Where earlier releases kept things: the one table for their imports, pickles and JSON.

A pickle names each class by its module. An Optuna study is often kept as one, and has to load for
its trials' sake even if its sampler's engines are of no more use. So every old module can still be
imported, and a class that is no more comes back as `Retired`.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from chaosplug._base.codec import Retired

# Each old module, and the modules that now have what is left of it.
_MOVED = {
    **{name: f"_base.{name}" for name in ("checks", "errors", "platforms")},
    **{name: f"core.{name}" for name in ("box", "candidate", "engine", "outcome", "space")},
    **{name: f"interop.{name}" for name in ("hosts", "unbounded")},
    **{f"saving.{name}": f"core.{name}" for name in ("document", "options", "summary")},
    "state": "_base.codec",
    "saving.stateful": "_base.codec",
    "ledger": "core.record",
    "novelty": "core.duplicates",
    "situation": "core.context",
    "resume": "saving.resume",
    "minimize": "driving.minimize",
    "operators.draws": "_base.draws",
    "operators.stirring": "operators.discrete_mutation",
    "engines.auto.engine": "engines.auto",
    "engines.auto.outputs.uncertainty": "analysis.uncertainty",
    "simulator.durable": "store.durable_engine",
    "simulator.errors": "_base.errors",
    "simulator.metrics": "simulator.scoring.metrics",
}
_GONE = {
    "": "moves surrogates.quadratic",
    "moves.": "cma contest evolution local quasi_newton section separable",
    "engines.auto.": "cma contest evolution local outputs quasi_newton section separable sweeps"
    " value_search",
    "engines.auto.outputs.": "chart descent global_moves intake results search",
    "operators.": "averaging constraint_repair front_search fronts learned_steps line_search"
    " portfolio process_screening screening",
    "operators.fronts.": "archive steps",
}

CLASSES = {
    "Ledger": "RunRecord",
    "Novelty": "DuplicateFilter",
    "Stirring": "DiscreteMutation",
    "Winners": "BestTracker",
}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        home = _MOVED.get(self.__name__.removeprefix("chaosplug."))
        if home and (name == "__all__" or not name.startswith("__")):
            module = import_module(f"chaosplug.{home}")
            if name == "__all__":
                return [public for public in vars(module) if not public.startswith("_")]
            if hasattr(module, CLASSES.get(name, name)):
                return getattr(module, CLASSES.get(name, name))
        elif not home and name.removeprefix("_")[:1].isupper():
            return Retired
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def keep_importable() -> None:
    """Enter the old modules. An import hook would not do: `engines.auto` is no package now."""
    gone = [prefix + name for prefix, names in _GONE.items() for name in names.split()]
    for path in (*_MOVED, *gone):
        module = sys.modules.setdefault(f"chaosplug.{path}", _FormerModule(f"chaosplug.{path}"))
        package, _, name = module.__name__.rpartition(".")
        if package in sys.modules:
            vars(sys.modules[package]).setdefault(name, module)
