"""What is run for each paper. A budget counts every evaluation."""

from dataclasses import replace

from benchmarks.reproduce import lockstep
from benchmarks.reproduce import problems as p
from benchmarks.reproduce.maps import MapTable
from benchmarks.reproduce.table import Column, Table

_CENTRED = (False,)
_CDDS = lockstep.budget(10_000)
_NEURON = Column("cdds", _CDDS, graded=False, shifts=_CENTRED)
_WU_MAPS = "logistic chebyshev circle gauss iterative piecewise sine singer sinusoidal tent cubic"
_QIAO_MAPS = "kent logistic tent-0.4 ushiki lozi henon wien lorenz"
_TABLE_4 = {
    "speed": 1,
    "search_time": 10,
    "acceleration": 1,
    "reduction": 3,
    "n_probes": 10,
    "radius": 1,
}
_SWARMS = [Column("pso", 40 * 2001), Column("dcs-pso", 20_000 + 40 + 41 * 2000)]
_ZHENG_CEC = ("F1", "F5", "F9", "F21", "F23")
_EVERY_THIRD = tuple(f"F{k}" for k in range(1, 31, 3))
_GUESS = Column("guessed", 300_000, published="cfdbwdo", name="fitted CFDBWDO")


def _default(method, budget):
    return Column(method, budget, published=False, shifts=(True,), variant="default")


def _each_map(method, budget, names, **options):
    """A column for each map, and one for the ordinary generator that the papers leave out."""
    return [
        Column(
            method,
            budget,
            published=name != "uniform" and name,
            shifts=_CENTRED,
            options=(("chaotic_map", name), *options.items()),
            name=name,
        )
        for name in [*names.split(), "uniform"]
    ]


def _without(strategy, key, budget=_CDDS):
    options, name = ((strategy, False),), f"no `{strategy}` ({key})"
    return Column("cdds", budget, published=key, shifts=_CENTRED, options=options, name=name)


def _winds(budget):
    return [Column(method, budget) for method in ("wdo", "fdbwdo", "cfdbwdo")]


PAPERS = {
    "wu": {
        "cdds": Table(
            "CDDS and DDS: Tables 5 and 6",
            ("wu-classical",),
            p.WU,
            [
                Column("dds", 10_000),
                Column("cdds", _CDDS),
                Column("cdds", lockstep.budget(471), published=False, name="CDDS, counted"),
            ],
            runs=5,
            paper_runs=100,
            compare=((1, 0), (2, 0)),
        ),
        "cdds-maps": Table(
            "CDDS by map: Tables 5 and 6",
            ("wu-maps", "wu-classical"),
            p.WU,
            [replace(_NEURON, name="neuron"), *_each_map("cdds", _CDDS, _WU_MAPS)],
            runs=2,
            paper_runs=100,
            compare=((0, 12),),
            ranked=True,
        ),
        "cdds-ablation": Table(
            "CDDS less one strategy: Table 12",
            ("wu-ablation", "wu-classical"),
            p.WU,
            [
                _NEURON,
                _without("chaotic_init", "CI"),
                _without("gaussian_mutation", "MO"),
                _without("chaotic_search", "CS", lockstep.budget(10_000, probes=0)),
            ],
            runs=5,
            paper_runs=100,
            ranked=True,
        ),
        "cdds-cec2014": Table(
            "CDDS on CEC2014: Table 11",
            ("wu-cec2014",),
            p.cec(2014, 30, error=True, without=5),
            [Column("cdds", lockstep.budget(300_000))],
            runs=5,
            paper_runs=51,
            usual=("F1", "F4", "F8", "F17"),
        ),
    },
    "xu": {
        "dds-pobl": Table(
            "DDS-POBL: Table 2",
            ("xu-classical",),
            p.XU,
            [
                Column("dds", 500, shifts=_CENTRED),
                Column("dds", 2001, published=False),
                Column("dds-pobl", 2001),
                _default("dds-pobl", 2001),
            ],
            runs=8,
            paper_runs=50,
            compare=((2, 1), (3, 1)),
        ),
    },
    "zheng": {
        "chaos-2d": Table(
            "Chaos methods in two dimensions: Table 3",
            ("zheng-2d",),
            p.ZHENG_2D,
            [
                Column("coa", 25_000, shifts=_CENTRED),
                Column("dcoa", 60_000, shifts=_CENTRED),
                Column("pcoa", 75_000, shifts=_CENTRED),
                Column("dcs-pso", 40_000, shifts=_CENTRED, options=(("population_size", 20),)),
            ],
            runs=2,
            paper_runs=50,
            digits=6,
        ),
        "dcs-pso": Table(
            "DCS-PSO in 30 dimensions: Table 7",
            ("zheng-30d",),
            p.ZHENG_30D,
            _SWARMS,
            runs=4,
            paper_runs=50,
            usual=("Sphere", "Schwefel 1.2", "Rosenbrock", "Rastrigin"),
            compare=((1, 0),),
        ),
        "dcs-pso-cec2017": Table(
            "DCS-PSO on CEC2017: Table 9",
            ("zheng-cec2017",),
            p.cec(2017, 30, error=True),
            _SWARMS,
            runs=4,
            paper_runs=50,
            usual=_ZHENG_CEC,
            compare=((1, 0),),
        ),
    },
    "qiao": {  # 50 iterations
        "cdsa-maps": Table(
            "CDSA by map: Table 4",
            ("qiao-maps",),
            p.QIAO,
            _each_map("cdsa", 50 + 50 * 1560, _QIAO_MAPS, **_TABLE_4),
            runs=4,
            paper_runs=10,
            compare=((0, 8),),
            ranked=True,
        ),
        "cdsa": Table(
            "DSA and CDSA: Tables 7 to 9",
            ("qiao",),
            p.QIAO,
            [
                Column("dsa", 50 + 50 * 3050, shifts=_CENTRED),
                Column("cdsa", 50 + 50 * 3070, shifts=_CENTRED),
            ],
            runs=4,
            paper_runs=10,
            compare=((1, 0),),
        ),
    },
    "tang-ss": {
        "ssgsa": Table(
            "SS, GSA and SSGSA: Table 4.2",
            ("tang-ssgsa",),
            p.cec(2017, 30),
            [Column(method, 300_000) for method in ("ss", "gsa", "ssgsa")],
            runs=4,
            paper_runs=30,
            usual=("F1", "F5", "F15"),
            compare=((2, 0),),
            digits=4,
        ),
    },
    "tang-wind": {
        "wdo": Table(
            "Wind in 10 dimensions: Table 4.8",
            ("tang-wdo-10d",),
            p.cec(2017, 10),
            _winds(100_000),
            runs=4,
            paper_runs=51,
            usual=_EVERY_THIRD,
            compare=((2, 0),),
            digits=4,
        ),
        "wdo-30d": Table(
            "Wind in 30 dimensions: Table 4.9",
            ("tang-wdo-30d",),
            p.cec(2017, 30),
            _winds(300_000),
            runs=3,
            paper_runs=51,
            usual=_EVERY_THIRD,
            compare=((2, 0),),
            digits=4,
        ),
        "design": Table(
            "Wind on design problems: Tables 4.12 to 4.17",
            ("tang-cec2011",),
            p.DESIGN,
            _winds(10_000),
            runs=4,
            paper_runs=51,
            compare=((2, 0),),
            digits=4,
        ),
    },
}

#: What the papers do not measure or describe. These count towards no paper's score.
OURS = {
    "dcs-pso-10d": Table(
        "DCS-PSO in 10 dimensions, against Table 9",
        ("zheng-cec2017",),
        p.cec(2017, 10, error=True),
        _SWARMS[1:],
        runs=4,
        paper_runs=50,
        usual=_ZHENG_CEC,
    ),
    "wdo-guess": Table(
        "CFDBWDO fitted to Table 4.9",
        ("tang-wdo-30d",),
        p.cec(2017, 30),
        [_GUESS],
        runs=2,
        paper_runs=51,
        usual=_EVERY_THIRD,
        digits=4,
    ),
    "centre": Table(
        "Bias towards the centre",
        (),
        {"Sphere": p.XU["Sphere"]},
        [
            column
            for method in ("gsa", "wdo", "cfdbwdo")
            for column in (Column(method, 30_000, published=False), _default(method, 30_000))
        ],
        runs=4,
        paper_runs=30,
    ),
    "maps": MapTable(),
}

TABLES = {name: table for tables in [*PAPERS.values(), OURS] for name, table in tables.items()}
