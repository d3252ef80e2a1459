"""Time and memory to score one station of a 2 GB NetCDF file: `python -m benchmarks.netcdf`.

It needs 2 GB of free disk. The memory is the peak resident size of a whole `chaosplug check`. The
exit status is 1 if that is over 200 MB.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np

TIMES, STATIONS, TARGET = 50_000, 10_000, 200
LAYOUTS = {
    "NetCDF-3": ("NETCDF3_64BIT_OFFSET", {}),
    "NetCDF-4, contiguous": ("NETCDF4", {"contiguous": True}),
    "NetCDF-4, a chunk for each time": ("NETCDF4", {"chunksizes": (1, STATIONS)}),
    "NetCDF-4, chunks of 40 MB": ("NETCDF4", {"chunksizes": (1000, STATIONS)}),
}
PROBLEM = """
[parameters]
x = { low = 0, high = 1 }
[simulator]
command = ["sh", "-c", "ln ../../big.nc out.nc && touch out.nc # {{x}}"]
directory = "model"
[objective]
metric = "mae"
observed = { file = "seen.csv", column = "Q", date = "t", date_format = "hours since 2000-01-01" }
simulated = { file = "out.nc", variable = "Q", where = { station = 7 } }
"""


def write(path, format, options):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, size in (("time", TIMES), ("station", STATIONS)):
            file.createDimension(name, size)
            file.createVariable(name, "i4", [name])[:] = np.arange(size)
        file["time"].units = "hours since 2000-01-01"
        flow = file.createVariable("Q", "f4", ["time", "station"], **options)
        for start in range(0, TIMES, 1000):
            flow[start : start + 1000] = np.arange(STATIONS) + np.arange(1000)[:, None] % 2


def measure(folder, layout):
    # In a process of its own, because a child inherits its parent's peak.
    writer = multiprocessing.Process(target=write, args=(folder / "big.nc", *layout))
    writer.start()
    writer.join()
    started, quiet = time.monotonic(), [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    words = [sys.executable, "-m", "chaosplug", "check", str(folder / "p.toml")]
    _, status, usage = os.wait4(os.posix_spawn(words[0], words, os.environ, file_actions=quiet), 0)
    assert status == 0
    (folder / "big.nc").unlink()
    (folder / "p.runs" / "check" / "out.nc").unlink()
    return time.monotonic() - started, usage.ru_maxrss / 1024


def main():
    print("| Layout | Seconds | Peak MB |\n|---|---|---|")
    peaks = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model").mkdir()
        (folder / "p.toml").write_text(PROBLEM)
        (folder / "seen.csv").write_text(
            "t,Q\n" + "".join(f"{t},{7 + t % 2}\n" for t in range(TIMES))
        )
        for title, layout in LAYOUTS.items():
            seconds, peak = measure(folder, layout)
            peaks.append(peak)
            print(f"| {title} | {seconds:.1f} | {peak:.0f} |", flush=True)
    sys.exit(max(peaks) > TARGET)


if __name__ == "__main__":
    main()
