"""Names that only the pickles of the first release still use.

An Optuna study is often kept as a pickle, which holds its sampler's engines. The study has to load
for its trials' sake; the sampler then drops those engines and learns from the trials again.
"""

import sys


class Retired:
    """Stands in for a class that is no more, and takes whatever was pickled with it."""

    def __init__(self, *fields: object) -> None:
        pass


def __getattr__(name: str) -> type[Retired]:
    if name.removeprefix("_")[:1].isupper():
        return Retired
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


for _part in ("cma", "contest", "evolution", "local", "quasi_newton", "section", "separable"):
    sys.modules[f"{__name__}.{_part}"] = sys.modules[__name__]
