"""The OptunaHub package loads, and its example runs."""

import runpy
from pathlib import Path

import pytest

import chaosplug_optuna

optunahub = pytest.importorskip(
    "optunahub.hub"
)  # our folder passes for the package itself  # the oldest versions are tested without it
REGISTRY = Path(__file__).resolve().parents[2] / "optunahub" / "package"


def test_it_gives_the_samplers():
    module = optunahub.load_local_module("samplers/chaosplug", registry_root=str(REGISTRY))
    assert module.CDDSSampler is chaosplug_optuna.CDDSSampler


def test_the_example_finds_the_best_depth():
    example = runpy.run_path(str(REGISTRY / "samplers" / "chaosplug" / "example.py"))
    assert example["study"].best_params["depth"] == 8
