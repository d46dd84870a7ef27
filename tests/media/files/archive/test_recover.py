"""`recover` and `repair`, given an archive: in its folder, as a heap of files, or in the image of a disk."""

import os
import random
import re
import shutil
import stat
import subprocess
from hashlib import sha256
from pathlib import Path

import pytest
from support import needs_program

from potsherd import DecodeError, InputError, files
from potsherd.media.files.archive.entry import Entry, Kind
from potsherd.media.files.archive.group_file import Label, write_manifest_glue
from potsherd.media.files.archive.manifest import read_archive_manifest
from potsherd.media.files.archive.update import update
from potsherd.media.files.glue.cached_reader import CachedReader

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.skipif(os.name == "nt", reason="needs links and modes")]
STORE = Path("photos/.potsherd")


def put(path, size, start=b""):
    path = Path("photos", path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((start + random.Random(str(path)).randbytes(size))[:size])
    os.utime(path, ns=(0, 1_600_000_000_123_456_789 + size))


def snapshot(root):
    """Read without the package."""
    found = {}
    for path in Path(root).rglob("*"):
        if ".potsherd" not in path.parts:
            status = path.lstat()
            is_file = stat.S_ISREG(status.st_mode)
            content = os.readlink(path) if path.is_symlink() else is_file and sha256(path.read_bytes()).digest()
            found[str(path.relative_to(root))] = content, status.st_mode, is_file and status.st_mtime_ns
    return found


@pytest.fixture
def photos():
    for number in range(12):
        put(f"2020/{number}.jpg", 9000 + 1111 * number)
    put("film", 700_001)
    put("empty", 0)
    put("odd\tname\n\\", 1)
    shutil.copy2("photos/2020/1.jpg", "photos/twin")
    os.mkdir("photos/nothing", 0o750)
    os.symlink("../nowhere", "photos/link")
    os.chmod("photos/film", 0o640)
    update("photos", group_size=300_000)
    return snapshot("photos")


def image_of(paths, sector=512):
    contents = [Path(path).read_bytes() for path in paths]
    Path("image").write_bytes(b"".join(each + bytes(-len(each) % sector) for each in contents))


def regular_files():
    return sorted(path for path in Path("photos").rglob("*") if path.is_file())


def spoil(path, start, size):
    with open(path, "r+b") as file:
        file.seek(start)
        file.write(random.Random(start).randbytes(size))


def recovered(heap, **options):
    report = files.recover(heap, "out/", **options)
    return snapshot("out/photos"), report


def test_a_heap_of_renamed_and_damaged_files(photos):
    spoil("photos/film", 400_000, 9000)
    spoil("photos/2020/3.jpg", 0, 600)
    os.remove("photos/2020/0.jpg")
    os.mkdir("heap")
    for number, path in enumerate(regular_files()):
        shutil.copy(path, f"heap/#{number}")
    tree, report = recovered("heap")
    assert tree == photos
    assert [(file.name, file.kind, file.verified, file.intact) for file in report.files] == [
        ("photos", "archive", True, False)
    ]
    assert set(report.files[0].damaged) == {"photos/film", "photos/2020/3.jpg", "photos/2020/0.jpg"}


def test_pieces_that_begin_at_no_sector(photos):
    image_of(regular_files(), sector=1)
    pieces = files.shatter("image", "heap", breaks=6, seed=1)
    assert recovered(pieces)[0] == photos


def test_the_newest_manifest_wins_in_an_image(photos):
    shutil.copytree(STORE, "old")
    os.rename("photos/2020", "photos/twenty")
    os.remove("photos/twin")
    shutil.move("photos/twenty/5.jpg", "old/deleted")
    put("new", 20_000)
    update("photos", accept_all=True)
    for order in (1, -1):
        image_of([*Path("old").iterdir(), *regular_files()][::order])
        tree, report = recovered("image")
        assert (tree, report.intact, report.notes) == (snapshot("photos"), True, ())
        shutil.rmtree("out")


def test_groups_that_are_newer_than_any_manifest_are_included(photos):
    shutil.copy(STORE / "manifest-1.glue", "old")
    put("new", 20_000)
    update("photos")
    image_of(["old", *(path for path in regular_files() if "manifest" not in path.name)])
    tree, report = recovered("image")
    assert (tree, report.intact) == (snapshot("photos"), False)
    assert "after its newest manifest" in report.notes[0]


def test_an_unfinished_update_does_not_cost_the_version_in_the_manifest(photos):
    shutil.copytree("photos", "before", symlinks=True)
    put("film", 800_000, start=b"edited")
    update("photos", accept="film")
    first = read_archive_manifest((STORE / "manifest.txt").read_bytes()).entry("film").parts[0]
    assert recovered(["before", STORE / f"group-{first.group}.glue"])[0] == photos


def test_with_no_manifest_the_groups_serve(photos):
    image_of(path for path in regular_files() if "manifest" not in path.name)
    tree, report = recovered("image")
    assert {path: tree[path] for path in tree if tree[path][0]} == {
        path: photos[path] for path in photos.keys() - {"empty", "link", "nothing", "2020"}
    }
    assert ("No manifest was found" in report.notes[0], report.intact) == (True, False)


@pytest.mark.parametrize("keeps_manifest", [True, False])
def test_a_lost_group_does_not_cost_the_others(photos, keeps_manifest):
    last = read_archive_manifest((STORE / "manifest.txt").read_bytes()).entry("film").parts[-1]
    os.remove(STORE / f"group-{last.group}.glue")
    spoil("photos/film", 700_000, 1)
    spoil("photos/2020/4.jpg", 5000, 700)
    image_of(path for path in regular_files() if keeps_manifest or "manifest" not in path.name)
    with pytest.raises(DecodeError, match=r"photos/film.*--partial") as failure:
        files.recover("image", "out/")
    assert (failure.value.report.files[0].margin < 0, os.path.exists("out")) == (True, False)
    with pytest.raises(DecodeError, match="Wrote the rest"):
        files.recover("image", "out/", partial=True)
    tree = snapshot("out/photos.partial")
    assert all(tree[f"2020/{number}.jpg"] == photos[f"2020/{number}.jpg"] for number in range(12))
    sound = 700_001 - last.size
    assert Path("out/photos.partial/film.partial").read_bytes()[:sound] == Path("photos/film").read_bytes()[:sound]
    assert "film" not in tree
    assert f"{sound} 700001" in Path("out/photos.partial.txt").read_text()


def test_check_list_and_select_among_two_archives(photos, cli):
    Path("other").mkdir()
    Path("other/a").write_text("abc")
    update("other")
    image_of([*regular_files(), *(path for path in Path("other").rglob("*") if path.is_file())])
    report = files.recover("image", check=True, strict=True)
    assert [file.name for file in report.files] == ["photos", "other"]
    assert dict(files.stored_hashes("image", select="photos")) == {
        f"photos/{path}": content.hex() for path, (content, _, time) in photos.items() if time
    }
    assert cli(f"recover image --select {report.files[1].identifier} -o out/").status == 0
    assert (os.listdir("out"), Path("out/other/a").read_text()) == (["other"], "abc")


def test_protected_files_in_an_archive_come_back_with_it(photos):
    files.protect("photos/2020/1.jpg")
    files.protect("photos/2020/2.jpg", beside=True)
    update("photos")
    image_of(regular_files())
    assert (recovered("image")[0], os.listdir("out")) == (snapshot("photos"), ["photos"])
    assert files.recover("photos", check=True, strict=True).intact


@pytest.mark.parametrize("path", ["link/escaped", "film/inside", "link/deeper/escaped"])
def test_nothing_is_written_through_a_link_or_a_file(photos, path):
    os.mkdir("outside")
    manifest = read_archive_manifest((STORE / "manifest.txt").read_bytes())
    manifest.put(Entry("link", Kind.LINK, 0, 0, 0o777, 0, link_text=os.path.abspath("outside")))
    manifest.put(manifest.entry("twin")._replace(path=path))
    manifest.generation, manifest.name = 2, "../photos"
    with open("newer", "wb") as out:
        write_manifest_glue(out, Label(manifest.archive, 2, True), manifest.text())
    with pytest.raises(DecodeError, match=f"cannot be made.*{path}"):
        files.recover(["photos", "newer"], "out/", partial=True)
    assert (os.listdir("outside"), sorted(os.listdir("out"))) == ([], ["photos.partial", "photos.partial.txt"])
    assert snapshot("out/photos.partial")["film"] == photos["film"]


def test_a_live_archive_is_checked_in_place_and_never_written(photos, cli):
    result = cli("recover photos --check --strict")
    assert (result.status, "potsherd archive scrub photos" in result.err) == (0, True)
    spoil("photos/twin", 0, 5)  # its content is still there, under another name
    before = snapshot("photos"), {path: path.read_bytes() for path in STORE.iterdir()}
    assert files.recover("photos", check=True).files[0].damaged == ("photos/twin",)
    assert cli("recover photos --check --strict").status == 1
    group = next(STORE.glob("group-*"))
    for command, status in [
        ("recover photos --force", 2),
        ("repair photos", 2),
        (f"repair {STORE}", 2),
        (f"repair {group}", 2),
        (f"recover --check {STORE}", 1),
        (f"recover --check {STORE}/manifest-1.glue", 1),
    ]:
        result = cli(command)
        assert (result.status, "potsherd archive repair photos" in result.err) == (status, True), command
    assert "potsherd archive repair photos" in cli(f"recover --check {group}").err
    assert before == (snapshot("photos"), {path: path.read_bytes() for path in STORE.iterdir()})


@pytest.mark.parametrize("beside", [True, False])
def test_repair_leaves_an_image_of_an_archive_alone(photos, beside):
    image_of([*regular_files(), files.protect("photos/empty", "other", beside=beside).output])
    before = Path("image").read_bytes()
    with pytest.raises(InputError, match="archive's store"):
        files.repair("image")
    assert Path("image").read_bytes() == before


def test_repair_mends_the_sets_beside_an_archive(photos):
    Path("notes").write_text("abc")
    files.protect("notes", beside=True)
    os.remove("notes")
    with pytest.raises(DecodeError, match="potsherd archive repair photos"):
        files.repair_all(".")
    assert Path("notes").read_text() == "abc"


def test_a_trace_of_a_store_is_called_that(photos):
    Path("trace").write_bytes(next(STORE.glob("manifest-*")).read_bytes()[:600])
    with pytest.raises(DecodeError, match="too little is left of an archive's store"):
        files.recover("trace")


def bytes_read(monkeypatch):
    sizes, read = [], CachedReader.read
    monkeypatch.setattr(CachedReader, "read", lambda self, *where: sizes.append(where[-1]) or read(self, *where))
    return sizes


def test_whole_parts_cost_no_parity_and_few_readings_however_many_groups(monkeypatch):
    for number in range(300):
        put(f"small/{number}", 1 + 7 * number, start=b"The same licence. " * 40 * (number % 2))
    for number in range(20):
        put(f"large/{number}", 100_000 + number, start=bytes(600) * (number == 7))
    Path("photos/small/longer").write_bytes(Path("photos/small/299").read_bytes() + b"more")
    update("photos", group_size=100_000, extra="1%")
    image_of(regular_files()[::-1], sector=4096)
    sizes = bytes_read(monkeypatch)
    assert recovered("image")[0] == snapshot("photos")
    assert sum(sizes) < 8 * os.path.getsize("image")


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60, **options).stdout


def debugfs(lines):
    return run("debugfs", "-w", "-f", "-", "image", input="\n".join(lines) + "\n")


@needs_program("debugfs")
def test_a_fragmented_ext4_without_its_tables_after_several_updates():
    run("mke2fs", "-q", "-t", "ext4", "-b", "1024", "-N", "3000", "-O", "^has_journal", "image", "24M")
    Path("filler").write_bytes(random.Random(0).randbytes(60_000))
    debugfs([*(f"write filler f{n}" for n in range(120)), *(f"rm f{n}" for n in range(0, 120, 2))])
    on_disk = {}

    def update_the_disk():
        """The disk's own names do not matter. What is deleted stays in its sectors."""
        update("photos", group_size=1_500_000, accept_all=True)
        now = {sha256(path.read_bytes()).hexdigest()[:12]: path for path in regular_files()}
        debugfs([f"write {path} {name}" for name, path in now.items() if name not in on_disk])
        on_disk.update(now)

    put("a-film", 2_600_000)
    update_the_disk()
    for number in range(1500):
        put(f"mail/{number % 30}/{number}", 20 + number * 37 % 1900)
    update_the_disk()
    os.rename("photos/mail/3", "photos/three")
    shutil.rmtree("photos/mail/4")
    put("late", 300_000)
    update_the_disk()

    film = next(name for name, path in on_disk.items() if path.name == "a-film")
    assert len(run("debugfs", "-R", f"ex {film}", "image").splitlines()) > 25
    blocks = run("debugfs", "-R", f"blocks {film}", "image").split()
    mail = [name for name, path in on_disk.items() if path.parent.name == "7"][:3]
    lost = [*blocks[::400], *(run("debugfs", "-R", f"blocks {name}", "image").split()[0] for name in mail)]
    tables = re.findall(r" at (\d+)(?:-(\d+))?", run("dumpe2fs", "image"))
    for first, last in [*tables, *((block, block) for block in lost)]:
        spoil("image", 1024 * int(first), 1024 * (int(last or first) + 1 - int(first)))
    assert subprocess.run(["dumpe2fs", "image"], capture_output=True).returncode

    tree, report = recovered("image")
    assert tree == snapshot("photos")
    assert "photos/a-film" in report.files[0].damaged
    assert len(report.files[0].damaged) < 20
