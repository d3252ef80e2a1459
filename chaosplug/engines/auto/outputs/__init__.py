"""AutoDDS's search where results have residuals or constraints: a model of each, and its steps."""

from chaosplug.engines.auto.outputs.search import OutputSearch

__all__ = ["OutputSearch"]
