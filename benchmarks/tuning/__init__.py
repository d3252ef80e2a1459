"""Our Optuna samplers against Optuna's own, on tuning tasks of several kinds."""
