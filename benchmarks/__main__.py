"""Runs the benchmarks, each in a process of its own, and prints Markdown tables."""

import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

NAMES = (
    "kernel",
    "library",
    "text",
    "worker",
    "monitor",
    "loud",
    "service",
    "microphone",
    "scale",
    "start",
    "page",
    "analyse",
    "recordings",
    "room",
    "history",
    "writes",
    "importing",
    "load",
    "soak",
    "devices",
    "churn",
    "listening",
    "report",
    "fleet",
    "accuracy",
)
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def run(name: str, title: str, environment: dict[str, str]) -> None:
    print(f"\n## {title}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | ONE_THREAD | environment, check=True)


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; the default is all")
    parser.add_argument("--page-minutes", default="10", help="how long to watch the page's heap (default 10)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    info = Path("/proc/cpuinfo")
    processor = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", processor)
    print(f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    compile_all = "from hertzfall.server.service.warmup import warm_up; warm_up()"
    subprocess.run([sys.executable, "-P", "-c", compile_all], check=True)
    for name in arguments.names or NAMES:
        run(name, name, {"PAGE_MINUTES": arguments.page_minutes})
        if name == "kernel" and "avx512f" in processor:
            run(name, "kernel, compiled for AVX2", AVX2)


main()
