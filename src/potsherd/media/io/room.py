"""Refuses at once a job that cannot fit on its disk, in the temporary folder or in memory."""

import os
import sys
from contextlib import suppress

from potsherd.errors import InputError
from potsherd.wording import in_bytes

from .atomic import is_stream
from .streams import label, output_label

_WORTH_ASKING = 2**24  # a smaller job fails soon enough by itself


def require_room(output: str, output_bytes: int, temporary_bytes: int, memory_bytes: int) -> None:
    """Each size is the least that the job needs, so passing promises nothing."""
    if max(output_bytes, temporary_bytes, memory_bytes) < _WORTH_ASKING:
        return

    from tempfile import gettempdir

    job = f"cannot write {output_label(output)}"
    if is_stream(output):  # it is first written to a temporary file
        temporary_bytes += output_bytes
    else:
        folder = os.path.dirname(os.path.realpath(output))
        if (free := free_bytes(folder)) is not None and output_bytes > free:
            raise InputError(
                f"{job}: it would take {in_bytes(output_bytes)}, and its disk has {in_bytes(free)} free; "
                "ask for less, or choose another disk with -o"
            )
        if temporary_bytes and os.stat(folder).st_dev == os.stat(gettempdir()).st_dev:
            temporary_bytes += output_bytes
    if temporary_bytes and (free := free_bytes(gettempdir())) is not None and temporary_bytes > free:
        raise InputError(
            f"{job}: the work would take {in_bytes(temporary_bytes)} on the disk of {label(gettempdir())}, which has "
            f"{in_bytes(free)} free; ask for less, or set TMPDIR to a folder with more room"
        )
    if (limit := memory_limit()) is not None and memory_bytes > limit:
        raise InputError(
            f"{job}: the work would take at least {in_bytes(memory_bytes)} of memory, and the limit here is "
            f"{in_bytes(limit)}; ask for less, or protect less at a time"
        )


def free_bytes(folder: str) -> int | None:
    """None if the file system does not say, as some network drives do not."""
    from shutil import disk_usage

    try:
        usage = disk_usage(folder)
    except OSError:
        return None
    may_use_reserve = sys.platform != "win32" and os.geteuid() == 0
    return (usage.total - usage.used if may_use_reserve else usage.free) if usage.total else None


def memory_limit() -> int | None:
    """The least of the limits on the process, its container and the machine. Only Linux is asked."""
    if sys.platform != "linux":
        return None

    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with suppress(OSError, KeyError, ValueError):  # the last, for a container whose limit is "max"
        with open("/proc/meminfo", "rb") as lines:
            sizes = {name: 1024 * int(kibibytes) for name, kibibytes, *_ in map(bytes.split, lines)}
        limits.append(sizes[b"MemTotal:"] + sizes[b"SwapTotal:"])
        with open("/sys/fs/cgroup/memory.max", "rb") as container:
            limits.append(int(container.read()) + sizes[b"SwapTotal:"])
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)
