"""What protect leaves out, keeps and refuses, and that its threads change no byte."""

import errno
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from sherds import flip, noise, read
from support import needs_program

from potsherd import InputError, files, progress
from potsherd.media.files import original
from potsherd.media.files.glue import pairing, rungs
from potsherd.media.files.glue.format import Shape
from potsherd.media.io import room

pytestmark = pytest.mark.usefixtures("cli")
both_formats = pytest.mark.parametrize("beside", [False, True])
NAMES = ["a.log", "a.jpg", "#a#", "cache/x.jpg", "cache/y", "sub/cache", "sub/b.log", "sub/deep/c.jpg", "n\nl/d.log"]


def make_folder(names=NAMES):
    for seed, name in enumerate(names):
        Path("d", name).parent.mkdir(parents=True, exist_ok=True)
        Path("d", name).write_bytes(noise(3000 + seed, seed))


def protected_names():
    files.recover("d.glue", "back")
    return {str(path.relative_to("back")) for path in Path("back").rglob("*") if path.is_file()}


def rot(path):
    status = os.stat(path)
    flip(path, 100)
    os.utime(path, ns=(0, status.st_mtime_ns))


@needs_program("git")
@pytest.mark.parametrize(
    "patterns",
    ["*.log", "/*.log", "cache", "cache/", "sub/*", "**/deep", "*.log !sub", "* !*/ !*.jpg", "cache/** !cache/y"],
)
def test_patterns_leave_out_what_git_does(patterns):
    make_folder()
    Path("ignored").write_text(patterns.replace(" ", "\n"))
    subprocess.run(["git", "init", "-q", "--bare", "git"], check=True)
    listing = subprocess.check_output(["git", "--git-dir=git", "--work-tree=d", "ls-files", "-oz", "-X", "ignored"])
    files.protect("d", beside=True, exclude=patterns.split())
    assert protected_names() == set(listing.decode().split("\0")[:-1])


def test_what_was_excluded_is_said_and_a_useless_pattern_is_warned_of():
    make_folder()
    made = files.protect("d", beside=True, exclude=["./cache", "#a#", "d/sub"])
    assert made.excluded == ("d/#a#", "d/cache")
    assert "Excluded d/#a# and d/cache." in made.notes
    assert [warning.split(".")[0] for warning in made.warnings] == ["Nothing matches --exclude 'd/sub'"]


@pytest.mark.parametrize("exclude", ["", "!", "a\\", "[z-a]", 7, [None]])
def test_a_bad_pattern_is_refused(exclude):
    make_folder()
    with pytest.raises(InputError, match="pattern"):
        files.protect("d", beside=True, exclude=exclude)


def test_a_sherd_excludes_nothing():
    make_folder()
    with pytest.raises(InputError, match="goes with --beside"):
        files.protect("d/a.log", exclude="*.log")


def test_one_suggestion_excludes_all_that_cannot_be_read(cli, monkeypatch):
    locked = ["lost+found", "it's [a]* ", "new\nline", "sub/secret"]
    make_folder(["keep", "secret", "lost+found/x", "it's [a]* /x", "new\nline/x", "sub/secret"])
    Path("d/sub/secret").chmod(0o600)

    def refusing(call):
        def guarded(path, *arguments, **options):
            if str(path).removeprefix("d/") in locked:
                raise OSError(errno.EACCES, "Permission denied")
            return call(path, *arguments, **options)

        return guarded

    with monkeypatch.context() as patch:  # root could read anything
        patch.setattr(os, "listdir", refusing(os.listdir))
        patch.setattr(os, "access", lambda *_: False)
        patch.setattr("builtins.open", refusing(open))
        with pytest.raises(InputError, match="permission denied, nor 3 other paths") as refusal:
            files.protect("d", beside=True)
        cli("protect", "d", "--beside", *shlex.split(str(refusal.value).partition(", add ")[2]))
    assert protected_names() == {"keep", "secret"}


@both_formats
@pytest.mark.parametrize("damage_at", [None, 0, -1])
def test_force_keeps_the_output_that_can_mend_rot(cli, beside, damage_at):
    Path("my file").write_bytes(good := noise())
    first = files.protect("my file", beside=beside)
    if damage_at is not None:  # in the first block, or in that of a .sherd's trailer
        flip(first.output, 0 if beside or not damage_at else first.blocks_needed * first.block_size - 1)
    old = read(first.output)
    rot("my file")
    made = files.protect("my file", beside=beside, force=True)
    assert (made.damaged, made.kept, read(made.kept)) == (("my file",), first.output + ".old", old)
    assert files.recover(made.output, check=True).intact
    cli(*shlex.split(re.search(r"run 'potsherd (.*)', (which|and)", made.warnings[-1])[1]))
    assert read("my file" if beside else "my file.mended") == good


def test_force_tells_rot_from_edits_and_moves():
    make_folder()
    for name in NAMES:
        os.utime(f"d/{name}", ns=(0, 10**18 + 123))
    files.protect("d", beside=True)
    Path("d/a.log").write_text("an edit")
    for source, target in [("a.jpg", "swap"), ("#a#", "a.jpg"), ("swap", "#a#"), ("sub", "moved")]:
        os.rename(f"d/{source}", f"d/{target}")
    shutil.copy("d.glue", "first.glue")
    assert files.protect("d", beside=True, force=True).warnings == ()
    assert not os.path.exists("d.glue.old")

    Path("d.glue.old").write_text("the user's")
    rot("d/moved/b.log")
    os.truncate("d/cache/y", 10)
    os.utime("d/cache/y", ns=(0, 10**18))  # as FAT would round it
    made = files.protect("d", "first.glue", beside=True, force=True)
    assert made.damaged == ("d/cache/y", "d/moved/b.log")
    assert (files.protect("d", beside=True, force=True).kept, read("d.glue.old")) == ("d.glue.old2", b"the user's")


@both_formats
@pytest.mark.parametrize("old", [b"", b"\xa7G\x01", b"\xa7S\x02" + bytes(99)])
def test_force_replaces_what_is_no_protected_file(beside, old):
    Path("f").write_bytes(noise())
    Path("out").write_bytes(old)
    assert files.protect("f", "out", beside=beside, force=True).kept is None


@both_formats
@pytest.mark.parametrize(
    ("output", "free", "memory", "message"),
    [
        ("out", 10**8, None, r"it would take 2\d\d.* MB, and its disk has 100 MB free"),
        ("-", 10**8, None, r"has 100 MB free; ask for less, or set TMPDIR"),
        ("out", None, 1000, r"of memory, and the limit here is 1,000 bytes"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(monkeypatch, beside, output, free, memory, message):
    Path("small").write_bytes(bytes(100))
    monkeypatch.setattr(room, "free_bytes", lambda _: free)
    monkeypatch.setattr(room, "memory_limit", lambda: memory)
    with pytest.raises(InputError, match=message):
        files.protect("small", output, beside=beside, loss="200MB", progress=pytest.fail)
    assert os.listdir() == ["small"]


def test_the_free_space_is_the_disk_s():
    assert 0 < room.free_bytes(".") <= shutil.disk_usage(".").total
    assert room.free_bytes("nowhere") is None


@pytest.mark.parametrize("working_bytes", [2**9, 2**27])
def test_many_readings_are_announced_first(monkeypatch, caplog, working_bytes):
    make_folder(map(str, range(30)))
    monkeypatch.setattr(Shape, "working_bytes", working_bytes)
    said_before, reading = [], original.Original.read

    def watched(self, *arguments):
        if self.path == "d/0":
            said_before.append(caplog.text)
        return reading(self, *arguments)

    monkeypatch.setattr(original.Original, "read", watched)
    files.protect("d", beside=True, extra="50%")
    if working_bytes == 2**27:
        assert said_before == ["", ""]
    else:
        assert re.search(f"WARNING.* {len(said_before)} times.*potsherd archive update d", said_before[0])


@pytest.mark.parametrize(("working_bytes", "temporary_files"), [(2**27, 0), (2**12, 1)])
def test_large_rungs_need_a_temporary_file_only_beyond_the_working_memory(monkeypatch, working_bytes, temporary_files):
    make_folder()
    files.protect("d", "small", beside=True, extra="50%")
    made, scratch_file = [], rungs.scratch_file
    monkeypatch.setattr(rungs, "scratch_file", lambda: made.append(1) or scratch_file())
    monkeypatch.setattr(rungs, "_MOST_BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(Shape, "working_bytes", working_bytes)
    files.protect("d", "large", beside=True, extra="50%")
    assert read("large") == read("small")
    assert len(made) == temporary_files


@both_formats
def test_threads_change_no_byte(monkeypatch, beside):
    make_folder()
    for name, size in [("a.jpg", 2_500_001), ("cache/y", 300_000), ("sub/b.log", 1_200_000)]:
        Path("d", name).write_bytes(noise(size, size))
    monkeypatch.setattr(progress, "_WORTH_THREADS", 0)
    for threads in "13":
        monkeypatch.setenv("POTSHERD_THREADS", threads)
        files.protect("d" if beside else "d/a.jpg", threads, beside=beside)
    assert read("1") == read("3")
    assert files.recover("3", check=True).intact


@both_formats
def test_a_change_between_readings_is_refused_even_with_the_time_kept(monkeypatch, beside):
    Path("f").write_bytes(noise(300_000))
    monkeypatch.setattr(progress, "_WORTH_THREADS", 0)
    with pytest.raises(InputError, match="changed while it was read"):
        files.protect("f", beside=beside, progress=lambda stage, *_: stage == "Reading" and rot("f"))
    assert os.listdir() == ["f"]


@pytest.mark.parametrize("later_calls", [0, 50])
def test_a_lane_s_error_reaches_the_caller(monkeypatch, later_calls):
    monkeypatch.setenv("POTSHERD_THREADS", "2")

    def divide():
        with progress.Lanes(2**30) as lanes:
            for divisor in range(1 + later_calls):
                lanes.start(divisor, divmod, 1, divisor)

    with pytest.raises(ZeroDivisionError):
        divide()


def test_short_reads_change_nothing_and_a_failed_one_suggests_excluding(monkeypatch):
    make_folder()
    files.protect("d", "usual", beside=True)
    system_read = os.read
    monkeypatch.setattr(os, "read", lambda descriptor, size: system_read(descriptor, min(size, 1000)))
    files.protect("d", "short", beside=True)
    assert read("short") == read("usual")

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "read", fail)
    with pytest.raises(InputError, match="input/output error; to protect the rest, add --exclude '/#a#'"):
        files.protect("d", beside=True)


def test_very_many_sets_get_the_same_verdicts_without_the_cache(monkeypatch):
    make_folder(["a", "b", "c"])
    for name in "abc":
        files.protect(f"d/{name}", beside=True)
    Path("d/b").write_bytes(b"rot" + read("d/b")[3:])
    monkeypatch.setattr(pairing, "_MOST_SETS_BESIDE_A_CACHE", 2)
    verdicts = {file.name: (file.verified, file.intact) for file in files.recover("d", check=True).files}
    assert verdicts == {"a": (True, True), "b": (True, False), "c": (True, True)}
