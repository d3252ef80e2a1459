"""A Nevergrad parametrization as a flat list of axes, and back.

Standardized data has no box, makes a choice into weights to sample from, and gives an integer's
end values half a share. So values are read and written through each parameter's layers instead,
which are private to Nevergrad; this is the one file that knows them.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization.container import Container
from nevergrad.parametrization.utils import float_penalty

from chaosplug._base.arrays import Array
from chaosplug.interop.unbounded import Axis

_CERTAIN = 40.0  # a softmax weight at which a copy of the candidate draws the same option
_INVERTIBLE = (layers.Add, layers.Multiply, layers.Exponent)


class _Block:
    """The axes of one leaf. This base suits a user's own kind, known only by standardized data."""

    def __init__(self, leaf: Any) -> None:
        self._reference = leaf
        self.axes = [Axis("", -math.inf, math.inf, 0.0)] * leaf.dimension

    def read(self, leaf: Any) -> Array:
        return np.asarray(leaf.get_standardized_data(reference=self._reference), dtype=float)

    def write(self, leaf: Any, x: Array) -> None:
        leaf.set_standardized_data(x, reference=self._reference)


class _Options(_Block):
    """The index of a `Choice` or `TransitionChoice`, once for each repetition."""

    def __init__(self, leaf: Any) -> None:
        self._weighted = isinstance(leaf, ng.p.Choice)
        ordered = not self._weighted and leaf._ref is None
        # The value of a Choice is a random draw; its weights hold what the user set.
        starts = leaf.indices._value.argmax(axis=1) if self._weighted else leaf.indices.value
        self.axes = [
            Axis("", 0, len(leaf) - 1, int(start), "integer" if ordered else "choice")
            for start in starts
        ]

    def read(self, leaf: Any) -> Array:
        return np.asarray(leaf.indices.value, dtype=float)

    def write(self, leaf: Any, x: Array) -> None:
        leaf.indices.value = x.astype(int)
        if self._weighted:
            leaf.indices._value = _CERTAIN * (np.arange(len(leaf)) == x[:, None])


class _Numbers(_Block):
    """An `Array`, `Scalar` or `Log`, searched beneath its arithmetic: a `Log` by its exponent."""

    def __init__(self, leaf: Any) -> None:
        self._level, low, high = _level_and_bounds(leaf)
        start = np.asarray(leaf._layers[self._level]._layered_get_value(), dtype=float)
        self._shape = start.shape
        self._low, self._high = (np.broadcast_to(bound, start.shape) for bound in (low, high))
        sigma = leaf.sigma.value if self._level == 0 else 1.0
        above = [layer for layer in leaf._layers[self._level + 1 :] if _reshapes(layer)]
        self._integer = leaf.integer and all(isinstance(layer, _INVERTIBLE) for layer in above)
        self._arithmetic = above if self._integer else []
        log = any(isinstance(layer, layers.Exponent) for layer in self._arithmetic)
        low, high = _ordered(self._forward(self._low), self._forward(self._high))
        scale = sigma
        if self._integer:
            scale = np.abs(self._forward(start + sigma) - self._forward(start))
            start = np.rint(self._forward(start))
            low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
            low = np.where(log & (low == 0), 1, low)
        columns = np.broadcast_arrays(low, high, np.clip(start, low, high), np.abs(scale))
        self.axes = [
            Axis(
                "", low, high, start, "integer" if self._integer else "real", scale, log and low > 0
            )
            for low, high, start, scale in zip(*(c.ravel().tolist() for c in columns), strict=True)
        ]

    def read(self, leaf: Any) -> Array:
        value = leaf.value if self._integer else leaf._layers[self._level]._layered_get_value()
        return np.asarray(value, dtype=float).ravel()

    def write(self, leaf: Any, x: Array) -> None:
        value = x.reshape(self._shape)
        for layer in reversed(self._arithmetic):
            value = layer.backward(value)
        leaf._layers[self._level]._layered_set_value(np.clip(value, self._low, self._high))

    def _forward(self, value: Array) -> Array:
        for layer in self._arithmetic:
            value = layer.forward(value)
        return value


def _ordered(one: Any, other: Any) -> tuple[Array, Array]:
    return np.minimum(one, other), np.maximum(one, other)


def _reshapes(layer: Any) -> bool:
    """Whether a layer changes values that are within its bounds."""
    if isinstance(layer, layers.Bound):
        return layer._method not in ("bouncing", "clipping")
    return isinstance(layer, layers.Operation) and type(layer) is not layers.BoundLayer


def _level_and_bounds(leaf: Any) -> tuple[int, Array, Array]:
    """Return the deepest layer whose output has a known box, and that box."""
    low, high = np.array(-math.inf), np.array(math.inf)
    for level in range(len(leaf._layers) - 1, 0, -1):
        layer = leaf._layers[level]
        if isinstance(layer, layers.BoundLayer):
            lower, upper = layer.bounds
            low = low if lower is None else np.maximum(low, lower)
            high = high if upper is None else np.minimum(high, upper)
        if isinstance(layer, _INVERTIBLE):
            floor = 0 if isinstance(layer, layers.Exponent) else -math.inf
            with np.errstate(divide="ignore"):
                low, high = _ordered(layer.backward(np.maximum(low, floor)), layer.backward(high))
        elif _reshapes(layer) and (np.isfinite(low).any() or np.isfinite(high).any()):
            if isinstance(layer, layers.BoundLayer):
                # A squashing bound reaches its ends only at infinity, and a modulo wraps there.
                margin = 1e-12 * np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)))
                low, high = low + margin, high - margin
            return level, low, high
    return 0, low, high


class Coordinates:
    """Reads and writes the candidates of one parametrization as flat arrays over `axes`."""

    def __init__(self, parametrization: ng.p.Parameter) -> None:
        self.axes: list[Axis] = []
        self._blocks: list[tuple[tuple[Any, ...], _Block, slice]] = []
        self._add(parametrization, (), None)

    def read(self, candidate: ng.p.Parameter) -> Array:
        return np.concatenate([block.read(leaf) for leaf, block, _ in self._leaves(candidate)])

    def write(self, candidate: ng.p.Parameter, x: Array) -> None:
        """Set the value of a newly spawned candidate."""
        for leaf, block, columns in self._leaves(candidate):
            block.write(leaf, x[columns])

    def _leaves(self, candidate: ng.p.Parameter) -> Iterator[tuple[Any, _Block, slice]]:
        for path, block, columns in self._blocks:
            leaf: Any = candidate
            for key in path:
                leaf = leaf[key]
            yield leaf, block, columns

    def _add(self, node: Any, path: tuple[Any, ...], when: tuple[int, int] | None) -> None:
        if isinstance(node, ng.p.BaseChoice):
            parent = len(self.axes)
            self._add_block(_Options(node), path, when)
            repeated = len(self.axes) - parent > 1  # then any repetition may pick an option
            for index, option in enumerate(node.choices):
                self._add(option, (*path, "choices", index), when if repeated else (parent, index))
        elif isinstance(node, Container):
            for key, child in node._content.items():
                self._add(child, (*path, key), when)
        elif node.dimension:
            block = _Numbers(node) if isinstance(node, ng.p.Data) else _Block(node)
            self._add_block(block, path, when)

    def _add_block(
        self, block: _Block, path: tuple[Any, ...], when: tuple[int, int] | None
    ) -> None:
        first = len(self.axes)
        label = ".".join(map(str, path)) or "the parametrization"
        self.axes += [
            dataclasses.replace(axis, name=f"{label} (coordinate {j})", when=when)
            for j, axis in enumerate(block.axes, first)
        ]
        self._blocks.append((path, block, slice(first, len(self.axes))))


def cheap_violation(candidate: ng.p.Parameter) -> float:
    """Return by how much a candidate breaks its cheap constraints and those of its parts."""
    return sum(
        float_penalty(check(part.value))
        for part in _parts(candidate)
        for check in part._constraint_checkers
    )


def _parts(node: Any) -> Iterator[Any]:
    yield node
    if isinstance(node, Container):
        for child in node._content.values():
            yield from _parts(child)
