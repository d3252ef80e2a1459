"""The real problems: those to develop on, and those that are only reported on.

A name is a function and its arguments, such as "truss/2"; a catchment model's calibration; or a
CEC2011 problem as `minionpy` numbers them. Beside it stand the evaluations for each parameter.
"""

from functools import cache

DEVELOPMENT = {
    **{"gr4j/small/kge/3": 40, "hymod/fulda/kge/3": 40, "hymod/small/log/3": 30},
    **{"hbv/small/nse/3": 30, "hbv/fulda/mae/3": 25, "tank/fulda/nse/3": 20},
    **{"gr4j/fulda/log/3": 25, "tank/small/log/3": 25, "hbv/small/kge/2/3": 15},
    **{"1": 40, "5": 15, "8": 30, "14": 30, "21": 15, "16": 15, "18": 8, "9": 7},
    **{"wind_farm/8/top-hat": 20, "truss/2": 30, "coating/8/clear": 30, "antenna/8": 20},
    **{"pipes/30": 15, "column": 30, "pendulum/16": 15, "reservoir/60": 10, "inventory/4": 25},
    **{"kernel_ridge/diabetes": 15, "network/wine/10": 7, "clusters/iris/3": 20},
    **{"garch": 40, "aquifer/5": 15, "epidemic/5": 30},
}
REPORT = {
    **{"hymod/small/nse": 50, "hbv/fulda/kge": 30, "tank/small/kge": 20, "gr4j/fulda/nse": 40},
    **{"2": 20, "7": 20, "10": 30, "13": 50, "15": 30, "22": 20},
    **{"tank/fulda/mae/3/2": 12, "17": 7, "11": 7, "wind_farm/20/gaussian": 10, "truss/4": 15},
    **{"coating/14/blue": 20, "digital_filter/2": 30, "wells/4": 20, "fermenter/15": 15},
    **{"rover/12": 12, "kernel_ridge/wine": 12, "mixture/3": 25, "solar_cell": 30},
    **{"aquifer/7": 8},
}


@cache
def problem(name):
    """Return the loss and the bounds."""
    if name.isdigit():
        import minionpy

        cec = minionpy.CEC2011Functions(int(name))
        return lambda x: cec([x.tolist()])[0], cec.get_bounds()
    from benchmarks.compare import catchments, controls, designs, estimates

    kind, *arguments = (int(word) if word.isdigit() else word for word in name.split("/"))
    if kind in catchments.MODELS:
        return catchments.calibration(kind, *arguments)
    module = next(module for module in (controls, designs, estimates) if hasattr(module, kind))
    return getattr(module, kind)(*arguments)
