"""The `chaosplug` command. Each subcommand is imported only when it is used, to start quickly."""

from __future__ import annotations

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from chaosplug._base.errors import RunError, StoreError, printable
from chaosplug.cli.parser import parse

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the one in `sys.argv`, and return its exit code."""
    if arguments is None:
        gc.freeze()  # else Python's exit spends a tenth of an `ask` looking through numpy
        sys.setswitchinterval(0.0005)  # a thread starting a model should not wait on the engine
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a console's code page may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    said: set[str] = set()

    def note(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"chaosplug: note: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = note
        warnings.filterwarnings("always", category=UserWarning, module="chaosplug")
        try:
            module = import_module(f"chaosplug.cli.{options.module}")
            code: int | None = getattr(module, options.command)(options)
            sys.stdout.flush()
            return code or 0
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except MemoryError:
            print("chaosplug: error: out of memory; every saved result is safe", file=sys.stderr)
            return 1
        except (ValueError, StoreError, RunError, OSError) as error:
            print(f"chaosplug: error: {printable(str(error))}", file=sys.stderr)
            return 2 if isinstance(error, ValueError) else 1
