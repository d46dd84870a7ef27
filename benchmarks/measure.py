"""Sizes, timing and memory, shared by the benchmarks.

With BENCHMARK_SIZE=tiny, each benchmark needs no argument and ends within seconds. CI runs them all that way.
"""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from potsherd import engine

POTSHERD = [sys.executable, "-m", "potsherd"]
ROOT = Path(__file__).resolve().parent.parent
IS_TINY = os.environ.get("BENCHMARK_SIZE") == "tiny"

Size = TypeVar("Size")


def sized(full: Size, tiny: Size) -> Size:
    return tiny if IS_TINY else full


def picture_path(name: str) -> Path:
    """A tiny run leaves the docs' pictures alone."""
    folder = ROOT / sized("docs/img", "build/benchmarks")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def peer_module(name: str) -> ModuleType | None:
    try:
        return import_module(name)
    except ModuleNotFoundError:
        print(f"{name} is not installed, so it is left out")
        return None


def peer_path(name: str) -> str | None:
    """The first argument."""
    if sys.argv[1:]:
        return os.path.abspath(sys.argv[1])
    print(f"no path of {name} was given, so it is left out")
    return None


def describe_machine() -> None:
    cpus = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in cpus if line.startswith("model name")), platform.machine())
    print(f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}, engine {engine.name()}")


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(sized(repeats, 1)):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run(command: Sequence[object], may_fail: bool = False) -> tuple[float, float, int]:
    """A whole command's seconds, peak megabytes apart from mapped files, and exit status."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        fields = Path(f"/proc/{process.pid}/status").read_text().split()
        if "RssAnon:" in fields:
            peak = max(peak, int(fields[fields.index("RssAnon:") + 1]))
        time.sleep(0.005)
    if process.returncode and not may_fail:
        raise SystemExit(f"failed with status {process.returncode}: {command}")
    return time.perf_counter() - start, peak * 1024 / 1e6, process.returncode
