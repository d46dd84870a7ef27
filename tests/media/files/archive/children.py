"""Runs a command in a forked child, which can be killed so that no cleanup runs, and interferes with its writes."""

import io
import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
from itertools import count
from pathlib import Path

import filelock  # noqa: F401  # or else each child would import it again
from media.files.archive.commands import FOLDER

SYNCS = {"fsync", "fdatasync"}
_GROWTH = {"write", "writelines", "pwrite", "truncate", "ftruncate", "mkdir", "link", "symlink", "rename", "replace"}
NEED_ROOM = _GROWTH | SYNCS
CHANGES = _GROWTH | {"flush", "unlink", "remove", "rmdir", "utime"}  # A kill at a sync leaves what the next kill does.
FILES = (io.FileIO, io.BufferedWriter, io.BufferedRandom)


def in_child(work):
    """What `work` returns, or None if the child is killed."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            try:
                result = work()
            except BaseException:
                result = AssertionError(traceback.format_exc())
            sys.setprofile(None)
            os.write(writer, pickle.dumps(result))
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        sent = pipe.read()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) in (0, -signal.SIGKILL)
    if isinstance(result := pickle.loads(sent) if sent else None, AssertionError):
        raise result
    return result


def before_call(number, interference, names=CHANGES):
    """Only for a child. A profiler sees the methods of open files, which cannot be patched. Gives a list of hits."""
    calls, hits = count(), []

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in names:
            is_write = function.__module__ == "posix" or isinstance(function.__self__, FILES)
        else:
            is_write = event == "call" and frame.f_code.co_name == "rename"  # renameat2, through ctypes
        if is_write and next(calls) == number:
            hits.append(number)
            interference()

    threading.setprofile(watch)
    sys.setprofile(watch)
    return hits


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def fresh_copies():
    """Counts, and puts the folder back as it was before each number."""
    shutil.copytree(FOLDER, original := Path("original"), symlinks=True)
    for number in count():
        yield number
        shutil.rmtree(FOLDER)
        shutil.copytree(original, FOLDER, symlinks=True)
