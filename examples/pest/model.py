"""A made-up pumping test: drawdown in two wells of a confined aquifer, by Theis's solution."""

import math

WELLS = {"NEAR": (30.0, 0.0), "FAR": (0.0, 80.0)}  # metres east and north of the pump
DAYS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 30.0)


def well_function(u):
    """The exponential integral, by the midpoint rule on a logarithmic scale."""
    step = max(0.0, math.log(50 / u)) / 400
    return step * sum(math.exp(-u * math.exp(step * (k + 0.5))) for k in range(400))


with open("aquifer.in") as file:
    east, north, storage, rate = (float(line.split()[-1]) for line in file)

for well, (x, y) in WELLS.items():
    print(f"WELL {well}\n    days    drawdown")
    for days in DAYS:
        u = (x * x / east + y * y / north) * storage / (4 * days)
        drawdown = -rate / (4 * math.pi * math.sqrt(east * north)) * well_function(u)
        print(f"{days:8.2f}{drawdown:12.6f}")
