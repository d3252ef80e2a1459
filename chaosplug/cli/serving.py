"""`serve`: one JSON request a line in, one JSON reply a line out."""

from __future__ import annotations

import codecs
import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from chaosplug.checks import check_flag, check_integer
from chaosplug.cli.exchange import described, hand_out, number
from chaosplug.errors import InputError, StoreError, suggest
from chaosplug.simulator.limits import ASK_LIMIT, REQUEST_LIMIT
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.store.durable_engine import DurableEngine

_KEYS = {
    "ask": ("n", "within_budget", "resume"),
    "tell": ("id", "value", "constraints", "failed", "reason"),
    "add": ("params", "value", "constraints"),
    "discard": ("id",),
    "status": (),
    "quit": (),
}
_EXAMPLES = '{"op": "ask"} or {"op": "tell", "id": 0, "value": 1.5}'


def serve(options: Namespace) -> None:
    with load_problem(options.file).open() as engine:
        for line in _lines():
            request = {}
            try:
                request = _parse(line)
                reply = _answer(engine, request)
            except (TypeError, ValueError, OverflowError, RecursionError, StoreError) as error:
                reply = {"error": str(error)}
            print(json.dumps(reply), flush=True)
            if request.get("op") == "quit":
                return


def _lines() -> Iterator[str]:
    stdin = io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
    wide = stdin.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # from PowerShell
    with io.TextIOWrapper(stdin, "utf-16" if wide else "utf-8-sig", "replace") as text:
        while line := text.readline(REQUEST_LIMIT + 1):
            rest = line
            while len(rest) > REQUEST_LIMIT and not rest.endswith("\n"):
                rest = text.readline(REQUEST_LIMIT + 1)
            if line.strip(" \t\n\0\x1a"):
                yield line


def _parse(line: str) -> dict[str, Any]:
    if len(line) > REQUEST_LIMIT:
        raise InputError("the line is too long: the limit is 1 MB")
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


def _answer(engine: DurableEngine, request: dict[str, Any]) -> dict[str, Any]:
    op = request["op"]
    if op == "status":
        return engine._store.status()
    if op == "ask":
        return _ask(engine, request)
    if op == "tell":
        engine.tell(_number(_need(request, "id")), *_result(request), error=request.get("reason"))
    elif op == "add":
        engine.add(_need(request, "params"), *_result(request))
    elif op == "discard":
        engine.discard(_number(_need(request, "id")))
    return {"ok": True, "done": engine.done}


def _ask(engine: DurableEngine, request: dict[str, Any]) -> dict[str, Any]:
    n = check_integer("n", request.get("n", 1), 1)
    if n > ASK_LIMIT:
        raise InputError(f"n is too large: the limit is {ASK_LIMIT:,}")
    flags = (check_flag(key, request.get(key, False)) for key in ("within_budget", "resume"))
    candidates = [described(candidate) for candidate in hand_out(engine, n, *flags)]
    if "n" in request:
        return {"candidates": candidates}
    return candidates[0] if candidates else {"done": True}


def _need(request: dict[str, Any], key: str) -> Any:
    if key not in request:
        raise InputError(f'{request["op"]} needs "{key}"')
    return request[key]


def _result(request: dict[str, Any]) -> tuple[Any, list[Any] | None]:
    if check_flag("failed", request.get("failed", False)):
        if request.get("value") is not None:
            raise InputError('give "value" or "failed", not both')
        return None, None
    value, constraints = _need(request, "value"), request.get("constraints")
    if constraints is not None and not isinstance(constraints, list):
        raise InputError('"constraints" must be a list of numbers')
    return _number(value), constraints and [_number(limit) for limit in constraints]


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"{json.dumps(value)} is not a number")
    return number(value) if isinstance(value, str) else value
