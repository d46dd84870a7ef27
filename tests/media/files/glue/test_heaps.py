"""What a .glue survives, and recovery from heaps."""

import json
import os
import random
import tarfile
from itertools import combinations, pairwise
from pathlib import Path

import pytest
from glues import forge, make_tree, scatter, snapshot
from sherds import drop, flip, listed_gaps, mode, noise, read

import potsherd
from potsherd import files
from potsherd.media.files.glue.plan import loss_survived, plan_glue
from potsherd.media.files.request import parse_request

pytestmark = pytest.mark.usefixtures("cli")
MB = 10**6


def glue(data, name="f", **options):
    Path(name).write_bytes(data)
    return files.protect(name, beside=True, force=True, **options)


def cut(data, cuts):
    return [data[a:b] for a, b in pairwise([0, *sorted(cuts), len(data)])]


def comes_back(pieces, data):
    """The pieces lie in one image, in reverse order, with junk between them."""
    Path("image").write_bytes(b"\xff\x00junk".join(reversed(pieces)))
    try:
        files.recover("image", "back", force=True)
    except potsherd.DecodeError:
        return False
    assert read("back") == data
    return True


def test_overheads():
    def shape(**asked):
        request = parse_request(asked.get("extra"), asked.get("breaks"), asked.get("loss"), None)
        return plan_glue(100 * MB, 70, request).shape

    assert shape(breaks=1000, loss=MB).geometry.size <= 2.0 * MB
    assert shape(breaks=10_000, loss=MB).geometry.size <= 4.8 * MB
    assert shape(extra="5%").geometry.spare >= 10_000


@pytest.mark.parametrize("size", [0, 1, 5000, 10**7, 10**10, 2**40])
@pytest.mark.parametrize("listing", [60, 10**6, 10**8])
def test_every_plan_can_be_read_and_keeps_its_word(size, listing):
    for extra, breaks, loss in [(None, None, None), ("300%", None, None), (None, 100_000, "1%"), (None, 0, 0)]:
        if size == 2**40 and extra:
            continue
        plan = plan_glue(size, listing, parse_request(extra, breaks, loss, None))
        assert plan.shape.geometry.is_allowed
        assert plan.shape.rungs >= plan.breaks + max(plan.shape.shares, -(-plan.loss // plan.shape.leaf_bytes))
        assert plan.loss <= loss_survived(plan.shape, plan.breaks - 1)


def test_every_pair_of_cuts_near_an_edge():
    data = noise(150)
    made = glue(data, breaks=2, loss=0)
    whole, leaf = data + read("f.glue"), made.block_size
    rung = (len(whole) - len(data)) // (made.blocks - -(-len(data) // leaf))
    edges = [*range(0, len(data), leaf), *range(len(data), len(whole) + 1, rung)]
    near = {edge + step for edge in edges for step in (-1, 0, 1)} & set(range(1, len(whole)))
    for cuts in combinations(sorted(near), 2):
        assert comes_back(cut(whole, cuts), data), cuts


HARD = {
    "zeros": bytes(90_001),
    "periodic": b"abc" * 30_000,
    "random": noise(90_001),
    "repeats": b"".join(random.Random(2).choices([noise(700, seed) for seed in range(4)] + [bytes(333)], k=140)),
}


@pytest.mark.parametrize("kind", [*HARD, "another glue"])
def test_attacks_at_the_limits(engine, kind):
    if engine == "python" and kind != "repeats":
        pytest.skip("too slow in Python")
    if kind not in HARD:
        glue(noise(60_000, 9), "inner", extra="100%")
    data, rng = HARD.get(kind) or read("inner.glue"), random.Random(kind)
    made = glue(data, breaks=12, loss=2000)
    whole = data + read("f.glue")
    places = [range(1, len(whole)), range(len(data) - 300, len(data) + 300), range(len(data), len(whole))]
    for aims in [*places, range(1, len(data), made.block_size)][: 1 if engine == "python" else 4]:
        start = min(rng.choice(aims), len(whole) - 2000)
        cuts = [
            start,
            start + 2000,
            *rng.sample([at for at in aims if not start <= at <= start + 2000] or range(9, 99), 10),
        ]
        pieces = cut(whole, cuts)
        del pieces[sorted(cuts).index(start) + 1]
        assert comes_back(pieces, data), cuts


def test_a_glue_for_fewer_breaks_loses():
    data = noise(90_000)
    for breaks, survives in ((12, True), (11, False)):
        glue(data, breaks=breaks, loss=0)
        rung = 26 + 8 * int.from_bytes(read("f.glue")[9:11])
        assert comes_back([data, *cut(read("f.glue"), [30 + rung * step for step in range(12)])], data) == survives


def test_the_promised_flips_and_run_are_mended():
    data = noise(300_000)
    made = glue(data)
    flip("f", *range(5, len(data), len(data) // made.flipped_bits + 1))
    assert comes_back([read("f"), read("f.glue")], data)
    assert comes_back([data[:777], data[777 + made.lost_run :], read("f.glue")], data)


def test_a_block_that_a_repeat_has_claimed_is_still_found():
    """The first block also occurs across the middle of later ones, where a quick search takes it and leaps."""
    first = noise(3000, 5)
    data = first + b"".join(noise(101 + step, step) + first for step in range(40))
    glue(data, breaks=2, loss=0)
    assert comes_back([*cut(data, [10, 60_000]), read("f.glue")], data)


def test_a_tree_comes_back_from_nameless_pieces():
    before = make_tree()
    files.protect("tree", beside=True, extra="30%")
    assert snapshot("tree") == before
    contents = [content for content, _, _ in before.values() if isinstance(content, bytes) and len(content) != 900]
    scatter([*contents[1:], *cut(contents[0], [3]), *cut(read("tree.glue"), [500, 9000]), noise(9999, 77)])
    report = files.recover("heap", "out/")
    assert snapshot("out/tree") == before
    assert (report.intact, report.files[0].output, os.listdir("out")) == (False, "out/tree", ["tree"])
    files.recover("heap", "elsewhere")
    assert snapshot("elsewhere") == before


def test_a_tree_comes_back_from_an_archive_of_it_and_its_glue():
    before = make_tree()
    files.protect("tree", beside=True)
    with tarfile.open("image", "w") as archive:
        archive.add("tree")
        archive.add("tree.glue")
    files.recover("image", "out")
    assert snapshot("out") == before


def test_intact_files_spend_no_breaks():
    contents = [noise(20 + number, number) for number in range(200)]
    scatter(contents, "many")
    files.protect("many", beside=True, breaks=0, loss=0)
    scatter([*contents, read("many.glue")])
    assert files.recover("heap", "out").intact
    assert snapshot("out") == snapshot("many")


@pytest.mark.parametrize("make", [lambda: Path("x").touch(), lambda: Path("x").mkdir()])
def test_nothing_at_all(make):
    make()
    files.protect("x", beside=True)
    assert files.recover("x.glue", "out/", check=False).intact
    assert snapshot("out/x") == snapshot("x")


def test_protected_files_among_the_data_are_only_data(cli):
    make_tree()
    files.protect("tree/a.txt")
    files.protect("tree/sub", beside=True)
    os.unlink("tree/sub/deep/c")
    before = snapshot("tree")
    os.mkdir("heap")
    files.protect("tree", "heap/x", beside=True)
    os.rename("tree", "heap/y")
    flip("heap/y/a.txt.sherd", 100)
    assert cli("recover heap -o out/").status == 0
    assert (os.listdir("out"), snapshot("out/tree")) == (["tree"], before)


def test_several_in_one_heap(cli):
    os.mkdir("heap")
    for seed in (1, 2):
        glue(noise(9000, seed))
        os.rename("f", f"heap/{seed}")
        os.rename("f.glue", f"heap/{seed}{seed}")
    Path("g").write_bytes(b"protected both ways")
    files.protect("g", "heap/")
    files.protect("g", "heap/", beside=True)
    assert "--select" in cli("recover heap -o one").err
    report = files.recover("heap", "out/")
    assert sorted(map(read, Path("out").iterdir())) == sorted([noise(9000, 1), noise(9000, 2), read("g")])
    chosen = next(file for file in report.files if file.name == "f")
    files.recover("heap", "one", select=chosen.identifier)
    assert read("one") == read(f"out/{chosen.identifier}-f")


def test_too_much_lost_and_what_is_saved(cli):
    data = noise(200_000)
    glue(data)
    drop("f", 50_000, 120_000)
    result = cli("recover f.glue -o back --json")
    assert (result.status, os.path.exists("back")) == (1, False)
    assert "--partial" in json.loads(result.out)["error"]
    result = cli("recover f.glue -o back --partial --json")
    ((start, stop),) = json.loads(result.out)["files"][0]["missing"]
    assert (result.status, 45_000 < start <= 50_000, 120_000 <= stop < 125_000) == (1, True, True)
    assert read("back.partial") == read("f")[: stop - 70_000] + bytes(70_000) + data[stop:]
    assert listed_gaps("back.partial.txt") == {"unverified": [(start, stop - 70_000)], "lacks": [(stop - 70_000, stop)]}


def test_what_is_saved_of_a_tree(cli):
    make_tree()
    files.protect("tree", beside=True)
    drop("tree/a.txt", 10_000)
    os.unlink("tree/z")
    assert cli("recover tree.glue -o out/ --partial").status == 1
    assert sorted(os.listdir("out")) == ["tree.partial", "tree.partial.txt"]
    assert {"a.txt.partial", "sub"} <= set(os.listdir("out/tree.partial")) - {"a.txt", "z"}
    assert read("out/tree.partial/sub/deep/c") == read("tree/sub/deep/c")
    assert "tree.partial/z lacks" in Path("out/tree.partial.txt").read_text()


def test_nothing_is_replaced(cli):
    before = make_tree()
    files.protect("tree", beside=True)
    os.makedirs("out/tree")
    assert "potsherd repair tree.glue" in cli("recover tree.glue --force").err
    assert "never replaced" in cli("recover tree.glue -o out --force").err
    assert "is a folder" in cli("recover tree.glue -o -").err
    assert (snapshot("tree"), os.listdir("out/tree")) == (before, [])


@pytest.mark.parametrize(
    "entries",
    [
        [(0, b"..", None), (1, b"x", b"!")],
        [(0, b"../x", b"!")],
        [(0, b"t", None), (1, b"..", None), (2, b"..", None), (3, b"x", b"!")],
        [(0, b"t", None), (1, b"../../x", b"!")],
        [(0, b"t", None), (1, b"l", "../.."), (2, b"x", b"!")],
        [(0, b"t", None), (1, b"l", "../.."), (1, b"l", None), (2, b"x", b"!")],
        [(0, b"t", None), (1, b"l", "../../x"), (1, b"l", b"!")],
        [(0, b"t", None), (0, b"x", b"!")],
        [(0, b"t", ".."), (1, b"x", b"!")],
        [(0, b"t", None), (1, b"", b"!")],
        [],
    ],
)
def test_a_forged_listing_writes_nothing(cli, entries):
    os.mkdir("in")
    forge("in/t.glue", *entries)
    for command in ("recover in/t.glue -o in/out/ --partial", "repair in/t.glue"):
        result = cli(command)
        assert (result.status, "potsherd did not write them" in result.err) == (1, True)
    assert (os.listdir(), os.listdir("in")) == (["in"], ["t.glue"])


def test_a_forged_mode_gives_no_setuid():
    forge("t.glue", (0, b"t", None), (1, b"x", b"!"))
    files.recover("t.glue", "out")
    assert (read("out/x"), mode("out/x")) == (b"!", 0o777)
