"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmarks import Sources

PARTS = (
    "speed",
    "scale",
    "fidelity",
    "cleaning",
    "clustering",
    "reading",
    "panel",
    "cluster",
    "learned",
    "spatial",
    "accuracy",
    "calibration",
    "histories",
    "effects",
    "long_series",
    "plans",
    "business",
    "fitted",
    "hierarchy",
    "routine",
    "pretrained",
)
_PACKAGES = (
    "forecastkit",
    "statsforecast",
    "mlforecast",
    "hierarchicalforecast",
    "chronos-forecasting",
    "skforecast",
    "pmdarima",
    "pandas",
    "numba",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--m4", type=Path, help="a sample of M4 series, for the hourly and weekly rows"
    )
    parser.add_argument("--panels", type=Path, help="a folder of business panels")
    parser.add_argument("--series", type=Path, help="a folder of long series")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    # Set before NumPy loads, and inherited by every process that a benchmark starts.
    os.environ.update(
        dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    )
    warnings.showwarning = lambda *_: None  # some peers switch their warnings back on

    sources = Sources(arguments.m4, arguments.panels, arguments.series)
    versions = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {versions}")
    for part in arguments.parts or PARTS:
        for title, table in importlib.import_module(f"benchmarks.{part}").run(sources).items():
            text = table.reset_index().rename(columns={"index": ""}).to_markdown(index=False)
            print(f"\n### {title}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
