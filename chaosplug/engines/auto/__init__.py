"""The default engine, and the parts that no other engine uses."""

from chaosplug.engines.auto.engine import AutoDDS

__all__ = ["AutoDDS"]
