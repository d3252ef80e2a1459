"""`serve`: one JSON request a line in, one JSON reply a line out."""

from __future__ import annotations

import codecs
import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from chaosplug._base.checks import check_flag, check_integer
from chaosplug._base.errors import InputError, StoreError, suggest
from chaosplug.cli.exchange import described, hand_out, is_over, number, result_for
from chaosplug.core.outcome import Outcome
from chaosplug.simulator.limits import ASK_LIMIT, MB, REQUEST_LIMIT, RESIDUALS_LIMIT
from chaosplug.simulator.problem.search_tables import Problem, load_problem
from chaosplug.store.status import status_of
from chaosplug.store.stored_run import StoredRun

_KEYS = {
    "ask": ("n", "within_budget", "resume"),
    "tell": ("id", "value", "constraints", "residuals", "failed", "reason"),
    "add": ("params", "value", "constraints", "residuals"),
    "discard": ("id",),
    "status": (),
    "quit": (),
}
_EXAMPLES = '{"op": "ask"} or {"op": "tell", "id": 0, "value": 1.5}'


def serve(options: Namespace) -> None:
    problem = load_problem(options.file)
    with problem.open() as run:
        for line in _lines():
            request = {}
            try:
                request = _parse(line)
                reply = _answer(run, problem, request)
            except (TypeError, ValueError, OverflowError, RecursionError, StoreError) as error:
                reply = {"error": str(error)}
            print(json.dumps(reply), flush=True)
            if request.get("op") == "quit":
                return


def _lines() -> Iterator[str]:
    stdin = io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
    wide = stdin.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # from PowerShell
    with io.TextIOWrapper(stdin, "utf-16" if wide else "utf-8-sig", "replace") as text:
        while line := text.readline(RESIDUALS_LIMIT + 1):
            rest = line
            while len(rest) > RESIDUALS_LIMIT and not rest.endswith("\n"):
                rest = text.readline(RESIDUALS_LIMIT + 1)
            if line.strip(" \t\n\0\x1a"):
                yield line


def _parse(line: str) -> dict[str, Any]:
    if len(line) > (limit := RESIDUALS_LIMIT if '"residuals"' in line else REQUEST_LIMIT):
        raise InputError(f"the line is too long: the limit is {limit // MB} MB")
    try:
        request = json.loads(line, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"the line is not JSON ({error}); a number that JSON lacks, such as .5D-03, can be"
            " sent in quotes"
        ) from None
    if not isinstance(request, dict) or not isinstance(request.get("op"), str):
        raise InputError(f'a request is an object with an "op", such as {_EXAMPLES}')
    op = request["op"]
    if op not in _KEYS:
        raise InputError(f"unknown op {op!r}; {suggest(op, _KEYS)}")
    for key in request.keys() - {"op", *_KEYS[op]}:
        raise InputError(f"{op} has no key {key!r}; {suggest(key, ('op', *_KEYS[op]))}")
    return request


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise InputError(f"the key {key!r} is given twice")
        values[key] = value
    return values


def _answer(run: StoredRun, problem: Problem, request: dict[str, Any]) -> dict[str, Any]:
    op = request["op"]
    if op == "status":
        return status_of(run.store)
    if op == "ask":
        return _ask(run, problem, request)
    if op == "tell":
        run.tell(_number(_need(request, "id")), _result(run, request))
    elif op == "add":
        run.add(problem.earlier_point("point", _need(request, "params")), _result(run, request))
    elif op == "discard":
        run.discard(_number(_need(request, "id")))
    return {"ok": True, "done": is_over(run, problem) is not None}


def _ask(run: StoredRun, problem: Problem, request: dict[str, Any]) -> dict[str, Any]:
    n = check_integer("n", request.get("n", 1), 1)
    if n > ASK_LIMIT:
        raise InputError(f"n is too large: the limit is {ASK_LIMIT:,}")
    flags = (check_flag(key, request.get(key, False)) for key in ("within_budget", "resume"))
    candidates = [described(c, problem) for c in hand_out(run, problem, n, *flags)]
    if "n" in request:
        return {"candidates": candidates}
    return candidates[0] if candidates else {"done": True}


def _need(request: dict[str, Any], key: str) -> Any:
    if key not in request:
        raise InputError(f'{request["op"]} needs "{key}"')
    return request[key]


def _result(run: StoredRun, request: dict[str, Any]) -> Outcome:
    if check_flag("failed", request.get("failed", False)):
        if request.get("value") is not None:
            raise InputError('give "value" or "failed", not both')
        return result_for(run, None, None, error=request.get("reason"))
    for key in ("constraints", "residuals"):
        if not isinstance(request.get(key), list | None):
            raise InputError(f'"{key}" must be a list of numbers')
    given = _need(request, "value"), request.get("constraints"), request.get("residuals")
    value, constraints, residuals = map(_number, given)
    return result_for(run, value, constraints, residuals, request.get("reason"))


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"{json.dumps(value)} is not a number")
    if isinstance(value, list):
        return [_number(item) for item in value]
    return number(value) if isinstance(value, str) else value
