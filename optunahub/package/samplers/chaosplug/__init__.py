from chaosplug_optuna import AutoDDSSampler, CDDSSampler, set_residuals

__all__ = ["AutoDDSSampler", "CDDSSampler", "set_residuals"]
