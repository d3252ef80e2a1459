"""Engineering designs from textbook physics. Each function returns a loss and its bounds.

Limits are folded into the loss as penalties, as users of a black-box search often do.
"""

import numpy as np
from numba import njit


@njit(cache=True)
def _farm_loss(x, y, bearings, shares, smooth):
    power = 0.0
    for k in range(len(bearings)):
        along = x * np.cos(bearings[k]) + y * np.sin(bearings[k])
        across = y * np.cos(bearings[k]) - x * np.sin(bearings[k])
        for i in range(len(x)):
            squares = 0.0
            for j in range(len(x)):
                if along[i] > along[j]:
                    width = 0.5 + 0.075 * (along[i] - along[j])
                    aside = abs(across[i] - across[j]) / width
                    if aside < (3 if smooth else 1):
                        shade = np.exp(-aside * aside) if smooth else 1.0
                        squares += (0.16 * shade / width**2) ** 2
            power += shares[k] * max(1 - np.sqrt(squares), 0.0) ** 3
    return 1 - power / len(x)


def wind_farm(turbines, wake):
    """Power lost to wakes, "gaussian" or "top-hat", on a square plot measured in rotors."""
    bearings = np.linspace(0.2, 0.2 + 2 * np.pi, 12, endpoint=False)
    shares = np.exp(np.cos(bearings - 4))
    shares /= shares.sum()
    side = 3 * np.sqrt(turbines)
    # Each turbine has its own stretch of the plot, so that the centre is no heap of them.
    corners = np.random.default_rng(turbines).uniform(0, 0.4 * side, 2 * turbines)

    def loss(x):
        return _farm_loss(x[::2].copy(), x[1::2].copy(), bearings, shares, wake == "gaussian")

    return loss, [(corner, corner + 0.6 * side) for corner in corners]


def truss(bays):
    """The mass of a braced cantilever, five bars a bay, within limits on stress and sag."""
    nodes = np.array([(bay, level) for bay in range(bays + 1) for level in (0, 1)], dtype=float)
    pattern = (0, 2), (1, 3), (2, 3), (0, 3), (1, 2)
    bars = [(2 * bay + a, 2 * bay + b) for bay in range(bays) for a, b in pattern]
    strain, lengths = np.zeros((len(bars), len(nodes), 2)), np.zeros(len(bars))
    for bar, (a, b) in enumerate(bars):
        lengths[bar] = np.linalg.norm(nodes[b] - nodes[a])
        strain[bar, b] = (nodes[b] - nodes[a]) / lengths[bar] ** 2
        strain[bar, a] = -strain[bar, b]
    strain = strain.reshape(len(bars), -1)[:, 4:]
    load = np.tile([0, -1.0, 0, 0], bays)

    def loss(areas):
        moved = np.linalg.solve((strain.T * areas * lengths) @ strain, load)
        stress, sag = np.abs(strain @ moved).max(), np.abs(moved).max()
        excess = max(stress * bays / 4 - 1, 0) + max(sag / (0.8 * bays) - 1, 0)
        return float(areas @ lengths * (1 + 3 * excess))

    return loss, [(0.05, 2.0 * bays**2)] * len(bars)


@njit(cache=True)
def _reflectance(thickness, wavelengths):
    reflected = np.empty(len(wavelengths))
    for k in range(len(wavelengths)):
        electric, magnetic = 1.0 + 0j, 1.52 + 0j
        for layer in range(len(thickness)):
            index = 1.38 if (len(thickness) - layer) % 2 else 2.3
            phase = 2 * np.pi * index * thickness[layer] / wavelengths[k]
            cos, sin = np.cos(phase), 1j * np.sin(phase)
            electric, magnetic = (
                cos * electric + sin * magnetic / index,
                sin * index * electric + cos * magnetic,
            )
        reflected[k] = abs((electric - magnetic) / (electric + magnetic)) ** 2
    return reflected


def coating(layers, purpose):
    """Films on glass, in nm, that make it "clear" or reflect the "blue" half of the light."""
    wavelengths = np.linspace(400, 750, 30)
    wanted = (wavelengths < 540) * float(purpose == "blue")

    def loss(x):
        return float(np.mean((_reflectance(x, wavelengths) - wanted) ** 2))

    return loss, [(5, 180)] * layers


def antenna(pairs):
    """The highest side lobe of a symmetric line of elements, by their gaps and amplitudes."""
    cosines = np.linspace(1.6 / pairs, 1, 90)[:, None]

    def loss(x):
        places, amplitudes = np.cumsum(x[:pairs]) - x[0] / 2, x[pairs:]
        pattern = np.cos(2 * np.pi * cosines * places) @ amplitudes
        return float(20 * np.log10(np.abs(pattern).max() / amplitudes.sum()))

    return loss, [(0.3, 1.0)] * pairs + [(0.05, 1)] * pairs


def digital_filter(sections):
    """A low-pass filter's error, by its gain and each section's pole and zero."""
    frequencies = np.linspace(0, np.pi, 60)
    delay = np.exp(-1j * frequencies)[:, None]
    wanted = np.clip((1.3 - frequencies) / 0.3, 0, 1)

    def loss(x):
        radius, angle = x[1::2], x[2::2]
        factors = np.abs(1 - 2 * radius * np.cos(angle) * delay + (radius * delay) ** 2)
        gain = 10 ** x[0] * (factors[:, ::2] / factors[:, 1::2]).prod(axis=1)
        return float(np.abs(gain - wanted).mean())

    return loss, [(-3, 0)] + [(0, 1), (0, np.pi), (0, 0.98), (0, np.pi)] * sections


def pipes(count):
    """The cost of a branching water main, by its diameters, with enough head at every node."""
    rng = np.random.default_rng(count)
    upstream = np.eye(count)
    for pipe in range(1, count):
        upstream[pipe] += upstream[rng.integers(max(0, pipe - 4), pipe)]
    lengths, flows = rng.uniform(200, 1500, count), rng.uniform(0.005, 0.05, count) @ upstream
    friction, spare = 10.67 * lengths * (flows / 130) ** 1.852, rng.uniform(20, 45, count)

    def loss(diameters):
        shortfall = np.maximum(upstream @ (friction / diameters**4.87) - spare, 0)
        return float(lengths @ diameters**1.5 + 200 * shortfall.sum())

    return loss, [(0.08, 1.0)] * count


def wells(count):
    """The cost of drawing a pit's water table down, by each well's place and rate."""
    rng = np.random.default_rng(count)
    pit = rng.normal((300, 620), (90, 50), (12, 2))
    houses = rng.uniform(0, 1000, (5, 2))
    places = np.vstack([pit, houses])[:, None]

    def loss(x):
        wells = x.reshape(count, 3)
        distances = np.sqrt(((places - wells[:, :2]) ** 2).sum(axis=2) + 400)
        drawdown = np.log(1500 / distances) @ wells[:, 2]
        wet, settling = np.maximum(10 - drawdown[:12], 0), np.maximum(drawdown[12:] - 4, 0)
        return float(wells[:, 2].sum() + 2 * wet.sum() + 0.3 * settling @ settling)

    return loss, [(0, 1000), (0, 1000), (0, 12 / count)] * count
