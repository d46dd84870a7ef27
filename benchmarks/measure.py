"""Sizes, timing and memory, shared by the benchmarks.

With BENCHMARK_SIZE=tiny, each benchmark needs no argument and ends within seconds. CI runs them all that way.
"""

import os
import platform
import resource
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeVar

from potsherd import engine

POTSHERD = [sys.executable, "-m", "potsherd"]
ROOT = Path(__file__).resolve().parent.parent
IS_TINY = os.environ.get("BENCHMARK_SIZE") == "tiny"
_INVERTED = bytes(byte ^ 0xFF for byte in range(256))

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


class Cost(NamedTuple):
    """Of a whole command. The memory is its peak, apart from mapped files. What it read includes the program itself."""

    seconds: float
    processor_seconds: float
    megabytes: float
    bytes_read: int
    status: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.processor_seconds:.2f} s of processor time, {self.megabytes:.0f} MB"


def _from_proc(pid: int, file: str, field: str) -> int:
    words = Path(f"/proc/{pid}/{file}").read_text().split()
    return int(words[words.index(field) + 1]) if field in words else 0


def cost_of_one_run(command: Sequence[object], may_fail: bool = False) -> Cost:
    def totals() -> tuple[float, float, int]:
        """Linux adds a child's processor time and reads to its parent's, once the parent has waited for it."""
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        by_this_thread = _from_proc(os.getpid(), f"task/{threading.get_native_id()}/io", "rchar:")
        read = _from_proc(os.getpid(), "io", "rchar:") - by_this_thread
        return time.perf_counter(), usage.ru_utime + usage.ru_stime, read

    before, peak = totals(), 0
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, _from_proc(process.pid, "status", "RssAnon:"))
        time.sleep(0.005)
    if process.returncode and not may_fail:
        raise SystemExit(f"failed with status {process.returncode}: {command}")
    elapsed, processor, read = (now - then for now, then in zip(totals(), before, strict=True))
    return Cost(elapsed, processor, peak * 1024 / 1e6, int(read), process.returncode)


def cost(command: Sequence[object], prepare: Callable[[], object] = lambda: None) -> Cost:
    """The faster of two runs, with the larger peak of memory."""
    costs = []
    for _ in range(sized(2, 1)):
        prepare()
        costs.append(cost_of_one_run(command))
    return min(costs)._replace(megabytes=max(each.megabytes for each in costs))


def run(command: Sequence[object], may_fail: bool = False) -> tuple[float, float, int]:
    """A whole command's seconds, peak megabytes and exit status."""
    once = cost_of_one_run(command, may_fail)
    return once.seconds, once.megabytes, once.status


def chosen_parts(*every_part: str) -> set[str]:
    """The arguments after the first, or else all."""
    if unknown := set(sys.argv[2:]) - set(every_part):
        raise SystemExit(f"no such part: {', '.join(sorted(unknown))}. There are {', '.join(every_part)}")
    return set(sys.argv[2:] or every_part)


def rot(path: str | Path, size: int, starts: Iterable[int] | None = None) -> None:
    """Invert `size` bytes at each start, or else near the middle, and keep the file's time."""
    status = os.stat(path)
    with open(path, "r+b") as file:
        for start in [status.st_size // 2 // size * size] if starts is None else starts:
            spoiled = os.pread(file.fileno(), size, start).translate(_INVERTED)
            os.pwrite(file.fileno(), spoiled, start)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
