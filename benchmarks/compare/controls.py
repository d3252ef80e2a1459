"""Controllers and schedules, judged by simulation. Each function returns a loss and its bounds."""

import numpy as np
from numba import njit

from benchmarks.compare.catchments import catchment


@njit(cache=True)
def _column_error(gains):
    """Wood and Berry's distillation column under two PID loops, each given a step in turn."""
    gain = np.array([[12.8, -18.9], [6.6, -19.4]])
    lag, dead = np.array([[16.7, 21.0], [10.9, 14.4]]), np.array([[2, 6], [14, 6]])
    inputs, state = np.zeros((320, 2)), np.zeros((2, 2))
    integral, last, total = np.zeros(2), np.zeros(2), 0.0
    for t in range(14, 320):
        for i in range(2):
            output = state[i, 0] + state[i, 1]
            error = (t > 150 * i) - output
            integral[i] += error / 2
            push = gains[3 * i] * error + gains[3 * i + 1] * integral[i]
            push += 2 * gains[3 * i + 2] * (last[i] - output)
            inputs[t, i], last[i] = min(max(push * (1 - 2 * i), -2.0), 2.0), output
            total += abs(error) / 2
        for i in range(2):
            for j in range(2):
                state[i, j] += (
                    (gain[i, j] * inputs[t - dead[i, j], j] - state[i, j]) / lag[i, j] / 2
                )
    return total


def column():
    return _column_error, [(0, 1.5), (0, 0.3), (0, 1), (0, 0.5), (0, 0.1), (0, 1)]


@njit(cache=True)
def _swing_cost(torques):
    angle = speed = cost = 0.0
    for torque in torques:
        for _ in range(160 // len(torques)):
            speed += 0.05 * (torque - 4 * np.sin(angle) - 0.1 * speed)
            angle += 0.05 * speed
            cost += 0.0005 * torque**2
    return cost + 2 * (1 + np.cos(angle)) + 0.2 * speed**2


def pendulum(steps):
    """Swing a weak motor's pendulum upright, by its torque in each stretch of time."""
    return _swing_cost, [(-1.5, 2)] * steps


@njit(cache=True)
def _fermenter_loss(feeds):
    cells, sugar, product, volume = 1.0, 150.0, 0.0, 10.0
    step = 60 / 600
    for t in range(600):
        feed = feeds[t * len(feeds) // 600] * (volume < 200)
        growth = 0.408 / (1 + product / 16) * sugar / (0.22 + sugar)
        making = sugar / (0.44 + sugar) / (1 + product / 71.5)
        sugar = max(sugar + step * (feed * (150 - sugar) / volume - 10 * growth * cells), 0.0)
        product += step * (making * cells - feed * product / volume)
        cells += step * cells * (growth - feed / volume)
        volume += step * feed
    return -product * volume


def fermenter(steps):
    """The ethanol from a fed batch, by its feed in each stretch of time."""
    return _fermenter_loss, [(0, 12)] * steps


@njit(cache=True)
def _supply_loss(releases, inflows, demands):
    stored, loss = 1.5, 0.0
    for t in range(len(inflows)):
        released = min(releases[t], stored + inflows[t])
        stored = stored + inflows[t] - released
        spill = max(stored - 3, 0.0)
        stored -= spill
        loss += max(demands[t] - released, 0.0) ** 2 + max(released + spill - 1.6, 0.0) ** 2
        loss -= 0.05 * released * np.sqrt(stored)
    return loss + max(1.5 - stored, 0.0) ** 2


def reservoir(months):
    """Monthly releases from a dam on the Fulda, for supply, floods and power."""
    inflows = catchment("fulda")[3][: 30 * months].reshape(months, 30).mean(axis=1)
    inflows /= inflows.mean()
    demands = 1 - 0.4 * np.cos(2 * np.pi * np.arange(months) / 12)
    return lambda x: _supply_loss(x, inflows, demands), [(0, 3)] * months


def rover(waypoints):
    """A path's length, counted more on hills, by its waypoints."""
    rng = np.random.default_rng(waypoints)
    hills, stops = rng.random((14, 2)), np.linspace(0, 1, waypoints + 2)
    between = np.linspace(0, 1, 80)
    weights = np.array([np.interp(between, stops, row) for row in np.eye(len(stops))]).T
    line = np.outer(stops, (1, 1))

    def loss(x):
        path = weights @ (line + np.vstack([(0, 0), x.reshape(-1, 2), (0, 0)]))
        ground = np.exp(-150 * ((path[1:, None] - hills) ** 2).sum(axis=2)).sum(axis=1)
        return float(np.hypot(*np.diff(path, axis=0).T) @ (1 + 20 * ground))

    return loss, [(-0.25, 0.35)] * (2 * waypoints)


@njit(cache=True)
def _stock_cost(levels, demands):
    items = len(levels) // 2
    stock, due, cost = np.full(items, 30.0), np.zeros((len(demands) + 4, items)), 0.0
    for t in range(len(demands)):
        ordered = False
        for i in range(items):
            stock[i] += due[t, i] - demands[t, i]
            position = stock[i] + due[t + 1, i] + due[t + 2, i] + due[t + 3, i]
            if position < levels[2 * i]:
                due[t + 3, i] = levels[2 * i] + levels[2 * i + 1] - position
                cost, ordered = cost + 15, True
            cost += stock[i] * (0.3 if stock[i] > 0 else -4)
        cost += 40 * ordered
    return cost / len(demands)


def inventory(items):
    """Reorder points and lot sizes of items that share a lorry, over one history of demand."""
    rng = np.random.default_rng(items)
    demands = rng.poisson(rng.uniform(2, 15, items), (300, items)).astype(float)
    return lambda x: _stock_cost(x, demands), [(0, 120), (1, 200)] * items
