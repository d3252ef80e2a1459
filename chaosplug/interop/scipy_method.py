"""Any engine as a `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.engine import Engine
from chaosplug.core.outcome import Outcome, read_outcome
from chaosplug.engines import engine_class
from chaosplug.interop.hosts import BestTracker, check_engine, drawn_seed
from chaosplug.interop.scipy_constraints import Constraints
from chaosplug.interop.unbounded import Axis, OpenSearch

_UNUSED = {"jac", "hess", "hessp", "tol", "disp"}  # scipy passes these to any method
_HOST_DECIDES = {"budget": "use maxfev instead", "direction": "negate the objective instead"}
_MESSAGES = {
    0: "The budget of evaluations is spent.",
    1: "No point satisfied the constraints.",
    2: "Every evaluation failed.",
    99: "`callback` raised `StopIteration`.",
}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any = None,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    seed: int | np.random.Generator | None = None,
    engine: str | type[Engine] = "auto",
    catol: float = 1e-6,
    **options: Any,
) -> Any:
    """Pass this as `method` to `scipy.optimize.minimize` or `minimize_scalar`.

    The arguments from `maxfev` on go in its `options`. An iteration is one evaluation.

    Args:
        maxfev, maxiter: The budget, all of which is spent; by default 200 for each variable.
        engine: A name in `chaosplug.ENGINES`, or an `Engine` class.
        catol: How nearly an equality constraint has to hold.
        **options: The engine's own.

    Returns:
        An `OptimizeResult`. It is a `success` if some point was feasible and had a finite value.
    """
    from scipy.optimize import OptimizeResult

    scalar = x0 is None
    axes = _scalar_axes(options.pop("bracket", None), bounds) if scalar else _axes(x0, bounds)
    limits = {"maxfev": maxfev, "maxiter": maxiter}
    given = [check_integer(name, limit, 1) for name, limit in limits.items() if limit is not None]
    budget = min(given, default=200 * len(axes))
    kind = check_engine(engine_class(engine), options, "scipy", _HOST_DECIDES)
    options = _engine_options(kind, options)
    search = OpenSearch(kind, axes, budget, drawn_seed(seed), options, from_start=True)
    rules, notify = Constraints(constraints, catol), _notifier(callback)
    tracker: BestTracker[tuple[Array, Outcome]] = BestTracker(1)
    result = OptimizeResult(nfev=0, nit=0)
    while result.nit < budget and "status" not in result:
        ticket, x = search.ask()
        excesses, allowed = rules.at(x)
        value = fun(x.item() if scalar else x.copy(), *args) if allowed else None
        search.tell(ticket, x, outcome := read_outcome(value, excesses))
        tracker.add((x, outcome), x, outcome)
        x, best = tracker.best or (np.array([axis.start for axis in axes]), Outcome())
        result.update(
            nfev=result.nfev + allowed, nit=result.nit + 1, maxcv=max([0, *best.constraints])
        )
        result.update(x=x.item() if scalar else x.copy(), fun=(*best.values, math.nan)[0])
        try:
            notify(OptimizeResult(result))
        except StopIteration:
            result.status = 99
    status = result.setdefault("status", 2 if math.isnan(result.fun) else int(result.maxcv > 0))
    result.update(success=status == 0, message=_MESSAGES[status])
    return result


def _axes(x0: Any, bounds: Any) -> list[Axis]:
    start = np.array(x0, dtype=float).ravel()
    if bounds is None:
        bounds = [(None, None)] * len(start)
    elif hasattr(bounds, "lb"):
        bounds = np.column_stack([bounds.lb, bounds.ub]).tolist()
    pairs = list(bounds) * (len(start) if len(bounds) == 1 else 1)
    if len(pairs) != len(start) or any(np.size(pair) != 2 for pair in pairs):
        raise ValueError(f"bounds must be {len(start)} pairs (low, high), one for each of x0")
    axes = [Axis.between(f"x[{j}]", *pair) for j, pair in enumerate(pairs)]
    inside = np.clip(start, [axis.low for axis in axes], [axis.high for axis in axes])
    axes = [axis.starting_at(x, "x0") for axis, x in zip(axes, inside.tolist(), strict=True)]
    if (inside != start).any():
        warnings.warn("x0 is outside the bounds, so its nearest point is used", stacklevel=4)
    return axes


def _scalar_axes(bracket: Any, bounds: Any) -> list[Axis]:
    axis = Axis.between("x", *(None, None) if bounds is None else bounds)
    middle = (axis.low + axis.high) / 2 if bracket is None else float(np.median(bracket))
    return _axes([middle if math.isfinite(middle) else axis.start], [(axis.low, axis.high)])


def _engine_options(engine: type[Engine], options: dict[str, Any]) -> dict[str, Any]:
    """As scipy's own methods do, it warns of options that it does not know and goes on."""
    from scipy.optimize import OptimizeWarning

    parameters = inspect.signature(engine).parameters
    names = options.keys() - _UNUSED - {"workers"}  # evaluations run one at a time
    if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
        names &= parameters.keys()
    if unknown := sorted(options.keys() - _UNUSED - names):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 4)
    return {name: options[name] for name in names}


def _notifier(callback: Callable[..., Any] | None) -> Callable[[Any], Any]:
    if callback is None:
        return lambda result: None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in may have no signature
        wants_result = False
    if wants_result:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(np.copy(result.x))
