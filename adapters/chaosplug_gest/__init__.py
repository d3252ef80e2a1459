"""chaosplug's engines as a gest-api generator, for libEnsemble, Xopt and Optimas."""

from importlib.util import find_spec

if find_spec("gest_api") is None:
    raise ModuleNotFoundError(
        'chaosplug_gest needs gest-api; in your clone, run pip install ".[gest]"', name="gest_api"
    )

from chaosplug_gest._generator import Generator

__all__ = ["Generator"]
