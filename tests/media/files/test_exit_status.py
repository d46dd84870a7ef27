"""Status 0 means that all that was asked for came back, and that no version was chosen silently."""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from sherds import drop, flip, listed_gaps, noise, read, sherd

OLD, NEW = noise(seed=1), noise(seed=2)
DAMAGE = {
    "cut short": lambda path: drop(path, 30_000),
    "head lost": lambda path: drop(path, 0, 30_000),
    "wiped": lambda path: Path(path).write_bytes(bytes(60_000)),
    "emptied": lambda path: drop(path, 0),
}


@pytest.mark.parametrize("options", ["--check", "-o out/", "-o out"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_lost_file_fails_the_run(cli, damage, options):
    sherd("good.sherd", OLD, "good")
    lost = sherd("lost.sherd", NEW, "lost")
    DAMAGE[damage]("lost.sherd")
    result = cli(f"recover good.sherd lost.sherd {options}")
    assert result.status == 1
    assert "lost.sherd" in result.err or (options == "-o out" and lost.identifier in result.err)
    if options == "-o out/":
        assert (os.listdir("out"), read("out/good"), "out/good" in result.err) == (["good"], OLD, True)


def test_junk_costs_nothing_unless_it_is_named_as_protected(cli):
    os.mkdir("heap")
    sherd("heap/good.sherd", OLD)
    for name in ("junk.txt", "heap/junk.sherd", "junk.GLUE"):
        Path(name).write_bytes(NEW)
    result = cli("recover heap junk.txt --check")
    assert (result.status, "junk.sherd" in result.err, "junk.txt" in result.err) == (0, True, False)
    assert cli("recover heap heap/junk.sherd --check").status == 1
    assert cli("recover heap junk.GLUE --check").status == 1


@pytest.mark.parametrize("inputs", ["t.tar.sherd b.sherd", "."])
@pytest.mark.parametrize("outer_lost", [0, 15_000])
@pytest.mark.parametrize("inner_lost", [0, 1])
def test_a_file_that_is_also_inside_a_protected_tar_is_written(cli, outer_lost, inner_lost, inputs):
    sherd("b.sherd", OLD[:3000], "b")
    with tarfile.open("made.tar", "w") as tar:
        tar.add("b.sherd")
    sherd("t.tar.sherd", read("made.tar") + NEW, "t.tar", breaks=2, loss=20_000)
    drop("t.tar.sherd", 30_000, 30_000 + outer_lost)
    drop("b.sherd", 0, inner_lost)
    content = read("made.tar") + NEW
    os.unlink("made.tar")
    assert cli(f"recover {inputs} -o out/").status == 0
    assert (read("out/b"), read("out/t.tar")) == (OLD[:3000], content)


@pytest.mark.parametrize("select", ["", "--select data.bin"])
@pytest.mark.parametrize("names", [("1", "2"), ("old.sherd", "new.sherd"), ("data.bin.sherd", "data (1).bin.sherd")])
@pytest.mark.parametrize("damage", [None, "cut short", "head lost"])
def test_versions_of_a_name(cli, damage, names, select):
    os.mkdir("heap")
    old, new = sherd(f"heap/{names[0]}", OLD), sherd(f"heap/{names[1]}", NEW + b"more" * 500)
    if damage:
        DAMAGE[damage](new.output)

    result = cli(f"recover heap {select} -o one")
    assert (result.status, os.path.exists("one")) == (1, False)
    assert old.identifier in result.err
    assert new.identifier in result.err
    assert cli(f"recover heap {select} --check").status == bool(damage)
    assert cli(f"recover heap {select} -o all/").status == bool(damage)
    assert {read(path)[:60_000] for path in Path("all").iterdir()} == ({OLD} if damage else {OLD, NEW})
    assert damage == "cut short" or not os.path.exists("all/data.bin")
    chosen = cli(f"recover heap --select {old.identifier} -o -")
    assert (chosen.status, chosen.raw) == (0, OLD)


def test_selecting_by_name_is_not_held_up_by_another_lost_file(cli):
    sherd("photo.jpg.sherd", OLD, "photo.jpg")
    drop(sherd("film.avi.sherd", NEW, "film.avi").output, 30_000)
    assert cli("recover photo.jpg.sherd film.avi.sherd --select photo.jpg -o -").raw == OLD


def test_one_file_protected_twice_is_one_version(cli):
    sherd("a.sherd", OLD)
    drop(sherd("b.sherd", OLD, extra="50%").output, 0, 50_000)
    assert cli("recover a.sherd b.sherd -o -").raw == OLD
    assert (cli("recover a.sherd b.sherd -o out/").status, os.listdir("out")) == (0, ["data.bin"])


@pytest.mark.parametrize("damage", ["none", "data", "spare", "appended", "last byte"])
def test_check_tells_intact_from_recoverable(cli, damage):
    made = sherd("a.sherd", OLD)
    whole = read("a.sherd")
    flip("a.sherd", *{"data": [100], "spare": [-1]}.get(damage, []))
    Path("a.sherd").write_bytes({"appended": whole + b"\n", "last byte": whole[:-1]}.get(damage, read("a.sherd")))
    result, is_intact = cli("recover a.sherd --check --json"), damage == "none"
    report = json.loads(result.out)
    assert (result.status, report["intact"], report["files"][0]["intact"]) == (0, is_intact, is_intact)
    assert report["files"][0]["margin"] == made.blocks - made.blocks_needed - (damage not in ("none", "appended"))
    assert "to spare" in cli("recover a.sherd --check").out
    strict = cli("recover a.sherd --check --strict")
    assert (strict.status, "repair" in strict.err) == (int(not is_intact), not is_intact)
    assert os.listdir() == ["a.sherd"]


def test_a_good_copy_does_not_hide_a_bad_one_and_repair_is_advised_only_where_it_works(cli):
    sherd("a.sherd", OLD)
    drop(shutil.copy("a.sherd", "b.sherd"), 30_000)
    assert cli("recover a.sherd b.sherd --check").status == 0
    result = cli("recover a.sherd b.sherd --check --strict")
    assert (result.status, "b.sherd" in result.err, "repair" in result.err) == (1, True, False)
    cli("break a.sherd --breaks 3 --seed 1 -o pieces")
    result = cli("recover pieces --check --strict")
    assert (result.status, "repair" in result.err) == (1, False)


@pytest.mark.parametrize(("output", "stem"), [("out", "out"), ("out/", "out/data.bin")])
@pytest.mark.parametrize(("start", "stop"), [(10_000, 30_000), (0, 20_000), (40_000, None)])
def test_partial_saves_every_byte_that_it_does_not_list(cli, start, stop, output, stem):
    made = sherd("data.bin.sherd", OLD)
    drop(made.output, start, stop)
    assert "--partial" in cli("recover data.bin.sherd").err
    result = cli(f"recover data.bin.sherd --partial -o {output}")
    assert (result.status, f"{stem}.partial" in result.err, os.path.exists(stem)) == (1, True, False)
    gaps = listed_gaps(f"{stem}.partial.txt")
    ((first, last),) = gaps.pop("lacks")
    assert [end for _, end in gaps.pop("unverified", [])] == ([] if stop else [first])  # the block that was cut short
    assert read(f"{stem}.partial") == OLD[:first] + (bytes(last - first) + OLD[last:] if stop else b"")
    assert last - first <= (stop or len(OLD)) - start + 4 * made.block_size + (0 if stop else 3000)
    assert cli(f"recover data.bin.sherd --partial -o {output}").status == 2


def test_partial_is_neither_advised_nor_written_without_data_and_is_idle_without_need(cli):
    made = sherd("a.sherd", OLD)
    assert (cli("recover a.sherd --partial -o out/").status, os.listdir("out")) == (0, ["data.bin"])
    drop("a.sherd", 0, made.blocks_needed * made.block_size)
    for result in (cli("recover a.sherd"), cli("recover a.sherd --partial")):
        assert (result.status, "partial" in result.err) == (1, False)
    assert sorted(os.listdir()) == ["a.sherd", "out"]


def test_a_file_that_could_come_back_is_pointed_out_when_a_larger_one_is_lost(cli):
    drop(sherd("large.sherd", OLD, "large").output, 30_000)
    small = sherd("small.sherd", b"small", "small")
    assert f"--select {small.identifier}" in cli("recover large.sherd small.sherd -o out").err


def test_partial_keeps_versions_apart(cli):
    for path, data in (("old.sherd", OLD), ("new.sherd", NEW)):
        sherd(path, data)
        drop(path, 10_000, 40_000)
    assert cli("recover old.sherd new.sherd --partial -o out/").status == 1
    assert {read(path)[:5000] for path in Path("out").glob("*.partial")} == {OLD[:5000], NEW[:5000]}
