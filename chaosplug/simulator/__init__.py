"""Runs that outlive their process, and the machinery behind the `chaosplug` command.

Only the names in `__all__` are public.
"""

from chaosplug._base.errors import StoreError
from chaosplug.simulator.scoring.metrics import kge, kge2012, mae, nse, pbias, rmse
from chaosplug.store.durable_engine import DurableEngine

__all__ = ["DurableEngine", "StoreError", "kge", "kge2012", "mae", "nse", "pbias", "rmse"]
