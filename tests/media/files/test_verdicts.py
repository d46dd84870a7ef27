"""Every copy gets a true verdict, among however many sets, and the advice that comes with it works."""

import errno
import json
import os
import re
import shlex
import shutil
import subprocess
import tracemalloc
import unicodedata
from pathlib import Path

import pytest
from glues import forge
from sherds import flip, noise, pose_as_a_disk, read, rot, sherd
from support import needs_program

import potsherd
from potsherd import files
from potsherd.media.files import sources
from potsherd.media.io.folder import Place

pytestmark = pytest.mark.usefixtures("cli")


def photos(folder, seed=0, **options):
    Path(folder).mkdir(parents=True)
    for number in range(4):
        Path(folder, f"IMG_{number}.jpg").write_bytes(noise(20_000 + number, f"{seed} {number}"))
    files.protect(folder, beside=True, **options)


def follow_advice(cli, result):
    commands = re.findall(r"'potsherd (repair [^']*)' mends that", result.out + result.err)
    assert commands
    for command in commands:
        assert cli(*shlex.split(command)).status == 0


@pytest.mark.parametrize("inputs", ["disk1/d.glue disk2/d.glue", "disk2/d.glue disk1/d.glue", "disk1 disk2", "."])
@pytest.mark.parametrize(
    "harm",
    [lambda: rot("disk2/d/IMG_1.jpg"), lambda: rot("disk2/d.glue"), lambda: os.rename("disk2/d", "disk2/e")],
    ids=["data", "glue", "renamed"],
)
def test_each_copy_gets_its_own_verdict(cli, inputs, harm):
    photos("disk1/d")
    shutil.copytree("disk1", "disk2")
    assert cli(f"recover --check --strict {inputs}").status == 0
    harm()
    copies = json.loads(cli(f"recover --check {inputs} --json").out)["files"][0]["copies"]
    assert {os.path.normpath(path): intact for path, intact in copies.items()} == {
        "disk1/d.glue": True,
        "disk2/d.glue": False,
    }
    result = cli(f"recover --check --strict {inputs}")
    assert result.status == 1
    follow_advice(cli, result)
    assert cli(f"recover --check --strict {inputs}").status == 0


def test_a_copy_under_a_new_name_or_with_a_linked_glue_is_checked_too(cli):
    photos("a/d")
    shutil.copytree("a/d", "a/e")
    rot("a/e/IMG_1.jpg")
    for make in (shutil.copy, os.link):
        make("a/d.glue", "a/e.glue")
        result = cli("recover --check --strict a")
        assert (result.status, "a/e/IMG_1.jpg is damaged" in result.err) == (1, True)
        os.unlink("a/e.glue")


def test_a_copy_that_needs_the_other_is_not_promised_a_repair(cli):
    photos("disk1/d")
    shutil.copytree("disk1", "disk2")
    os.unlink("disk2/d/IMG_1.jpg")
    result = cli("recover --check disk1/d.glue disk2/d.glue")
    assert (result.status, "disk2/d.glue is not enough alone" in result.err, "repair" in result.err) == (0, True, False)


def test_recovery_files_may_be_kept_in_a_folder_of_their_own(cli):
    photos("a/d", output="a/glues/")
    assert cli("recover --check --strict a").status == 0
    rot("a/d/IMG_1.jpg")
    follow_advice(cli, cli("recover --check --strict a"))
    assert cli("recover --check --strict a").status == 0


def test_a_rotten_sherd_under_another_name_is_a_copy(cli):
    sherd("a.sherd", noise())
    rot(shutil.copy("a.sherd", "a.bak"))
    assert cli("recover --check --strict a.sherd a.bak").status == 1


@pytest.mark.parametrize("name", ["a/2022.glue", "a/x.sherd"])
def test_an_emptied_recovery_file_fails_a_strict_check_of_its_folder(cli, name):
    photos("a/2021")
    Path(name).touch()
    result = cli("recover --check --strict a")
    assert (result.status, name in result.err, cli("recover --check a").status) == (1, True, 0)


def test_an_empty_file_that_is_protected_is_data_whatever_its_name(cli):
    os.makedirs("a/d")
    Path("a/d/empty.glue").touch()
    Path("a/d/junk.sherd").write_text("junk")
    files.protect("a/d", beside=True)
    assert cli("recover --check --strict a").status == 0


@pytest.mark.parametrize("name", ["thesis.sherd", "nameless"])
@pytest.mark.parametrize("in_one_image", [False, True])
def test_a_stump_in_protected_data_does_not_hide_the_whole(cli, name, in_one_image):
    os.makedirs("heap/downloads")
    sherd(f"heap/{name}", noise(), "thesis")
    Path("heap/downloads/thesis.part").write_bytes(read(f"heap/{name}")[:3000])
    files.protect("heap/downloads", beside=True)
    Path("image").write_bytes(b"".join(read(path) for path in Path("heap").rglob("*") if path.is_file()))
    assert (cli("recover", "image" if in_one_image else "heap", "-o", "out/").status, read("out/thesis")) == (
        0,
        noise(),
    )


def test_a_set_that_rotted_before_its_folder_was_protected(cli):
    photos("top/outer/inner")
    rot("top/outer/inner/IMG_1.jpg")
    files.protect("top/outer", beside=True)
    assert cli("recover --check --strict top").status == 1
    result = cli("repair top")
    assert (result.status, "protect the outer one again" in result.err) == (1, True)


def test_a_file_that_was_moved_and_then_rotted_is_named(cli):
    photos("d")
    os.renames("d/IMG_1.jpg", "d/wedding/kiss.jpg")
    rot("d/wedding/kiss.jpg")
    for command in ("recover --check d.glue", "repair d.glue"):
        assert "d/wedding/kiss.jpg looks like d/IMG_1.jpg" in cli(command).err


def test_edits_are_told_from_rot(cli):
    photos("d", extra="50%")
    rot("d/IMG_1.jpg")
    flip("d/IMG_2.jpg", 5)
    os.utime("d/IMG_2.jpg", (5, 5))
    said = cli("recover --check d.glue").err
    assert re.search("IMG_1.jpg is damaged.*IMG_2.jpg is changed.*potsherd archive", said)
    assert "mends that" not in said
    assert files.recover("d.glue", check=True).files[0].edited == ("d/IMG_2.jpg",)


@pytest.mark.parametrize("how", ["--data 2022", "--data 2022/IMG_1.jpg", "took its name", "took its glue"])
def test_data_that_belongs_to_something_else_is_refused(cli, how):
    photos("2021", 1)
    photos("2022", 2)
    files.protect("2021/IMG_1.jpg", "one.glue", beside=True)
    for path in Path("2022").iterdir():
        os.utime(path, (5, 5))
    command = {"--data 2022": f"2021.glue {how}", "--data 2022/IMG_1.jpg": f"one.glue {how}"}.get(how)
    if not command:
        os.rename("2021", "elsewhere")
        os.replace(*(("2022", "2021") if how == "took its name" else ("2021.glue", "2022.glue")))
        command = "2021.glue" if how == "took its name" else "2022.glue"
    before = sorted(Path().rglob("*"))
    result = cli(f"repair {command}")
    assert (result.status, "shares nothing" in result.err, sorted(Path().rglob("*"))) == (2, True, before)
    assert "mends that" not in cli(f"recover --check {command}").err


@pytest.mark.parametrize("harm", [rot, lambda path: flip(path, 3), os.unlink], ids=["rot", "edit", "deletion"])
def test_renamed_data_is_mended_though_it_is_smaller_than_a_block(cli, harm):
    os.mkdir("d")
    Path("d/note").write_text("a short note")
    files.protect("d", beside=True)
    os.rename("d", "renamed")
    harm("renamed/note")
    assert (cli("repair d.glue --data renamed").status, read("renamed/note")) == (0, b"a short note")


@pytest.mark.parametrize(
    "spelling", [lambda name: unicodedata.normalize("NFD", name), str.upper, lambda name: name.replace(":", "_")]
)
def test_another_file_systems_spelling_is_no_damage(cli, spelling):
    os.makedirs("d/été: 1")
    Path("d/été: 1/café 12:30").write_bytes(noise(5000))
    files.protect("d", beside=True)
    os.renames("d/été: 1/café 12:30", path := "d/" + spelling("été: 1/café 12:30"))
    assert cli("recover --check --strict d.glue").status == 0
    rot(path)
    assert (files.repair("d.glue").restored, read(path), len(os.listdir("d"))) == ((path,), noise(5000), 1)


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOENT])
def test_a_name_that_the_disk_cannot_hold_gets_another(cli, monkeypatch, number):
    def like_exfat(path, *more, real=os.open, **options):
        if ":" in os.path.basename(path):
            raise OSError(number, os.strerror(number))
        return real(path, *more, **options)

    os.mkdir("d")
    Path("d/12:30").write_text("half past")
    Path("d/photo").write_bytes(noise())
    files.protect("d", beside=True)
    os.unlink("d/12:30")
    rot("d/photo")
    monkeypatch.setattr(os, "open", like_exfat)
    for command, folder in (("recover d.glue -o out", "out"), ("repair d.glue", "d")):
        result = cli(command)
        assert (result.status, f"became {folder}/12_30" in result.err) == (0, True)
        assert (read(f"{folder}/12_30"), read(f"{folder}/photo")) == (b"half past", noise())
    assert cli("recover --check --strict d.glue").status == 0


def test_a_file_that_cannot_be_written_does_not_stop_the_rest(cli, monkeypatch):
    def fill_the_disk(self, how="rb", real=Place.open_file):
        if self.name == "1":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(self, how)

    photos("d")
    good = [rot(f"d/IMG_{number}.jpg") for number in range(2)]
    monkeypatch.setattr(Place, "open_file", fill_the_disk)
    result = cli("repair d.glue")
    assert (result.status, "IMG_0.jpg: no space" in result.err, read("d/IMG_1.jpg")) == (2, True, good[1])
    assert not list(Path().rglob("*.partial"))


def test_a_subfolder_that_cannot_be_read_counts_as_lost(cli, monkeypatch):
    def refusing(real):
        def call(path, *more, **options):
            if "d/sub/" in f"{path}/" and (real is not lstat or path != "d/sub"):
                raise PermissionError(errno.EACCES, "Permission denied", path)
            return real(path, *more, **options)

        return call

    os.makedirs("d/sub")
    Path("d/sub/note").write_text("note")
    Path("d/photo").write_bytes(noise())
    files.protect("d", beside=True)
    lstat = os.lstat
    for name in ("lstat", "scandir"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    assert "d/sub/note is not fully readable" in cli("recover --check d.glue").err
    assert (cli("recover d.glue -o out").status, read("out/sub/note")) == (0, b"note")


def test_a_disc_is_checked_against_its_image_and_never_replaced(cli, monkeypatch):
    Path("image").write_bytes(noise())
    files.protect("image", beside=True)
    os.rename("image", "disc")
    pose_as_a_disk(monkeypatch, "disc")
    assert "Intact" in cli("recover --check --strict image.glue --data disc").out
    flip("disc", 5)
    assert "is a device" in cli("recover --check image.glue --data disc").err
    assert (cli("repair image.glue --data disc").status, sorted(os.listdir())) == (2, ["disc", "image.glue"])


def many(count, size=3000):
    os.mkdir("p")
    for number in range(count):
        Path(f"p/f{number}").write_bytes(noise(size, number))
        files.protect(f"p/f{number}", beside=number % 5 > 0)


def test_the_bad_sets_are_told_first_and_all_can_be_repaired(cli):
    many(70)
    rot("p/f11")
    rot("p/f15.sherd")
    assert {"f11", "f15"} == set(re.findall(r"f\d+\b", "".join(re.findall(r"\(f.*", cli("recover --check p").out)[:2])))
    os.unlink("p/f21")
    assert re.search(r"recover f21\b.*Damaged.*\(f15.*\(f11", cli("recover --check --strict p").err)
    result = cli("repair p --json")
    told = json.loads(result.out)
    assert (result.status, [each["path"] for each in told["failures"]]) == (1, ["p/f21.glue"])
    assert {each["path"] for each in told["repairs"][:2]} == {"p/f11.glue", "p/f15.sherd"}
    os.unlink("p/f21.glue")
    assert (cli("recover --check --strict p").status, cli("repair p/f11.glue p/f15.sherd").status) == (0, 0)


def test_a_damaged_set_is_mended_from_its_own_files_alone(monkeypatch):
    many(60)
    for number in range(60):
        rot(f"p/f{number}")
    opened = []
    monkeypatch.setattr(sources, "FileIO", lambda path, real=sources.FileIO: opened.append(path) or real(path))
    assert not files.recover("p", check=True).intact
    assert max(map(opened.count, opened)) < 8


def test_the_next_repair_clears_what_a_kill_has_left():
    photos("d")
    os.makedirs("d/.potsherd-0123456789ab.repair.partial/3/deep")
    rot("d/IMG_1.jpg")
    files.repair("d.glue")
    assert not list(Path().rglob("*.partial"))


def test_a_write_that_fails_deep_in_a_tree_leaves_nothing(cli):
    forge("t.glue", *((depth, b"d", None) for depth in range(1100)), (1100, b"x", b"!"))
    with pytest.raises(ZeroDivisionError):
        files.recover("t.glue", "out", progress=lambda stage, *_: stage == "Writing" and 1 / 0)
    assert os.listdir() == ["t.glue"]


def test_long_paths_take_no_more_memory_than_their_manifest():
    folders = [(depth, b"d" * 250, None) for depth in range(16)]
    forge("t.glue", *folders, *((16, b"%d" % number, None) for number in range(5000)), (1, b"..", None))
    tracemalloc.start()
    with pytest.raises(potsherd.DecodeError, match="did not write"):
        files.recover("t.glue", check=True)
    assert tracemalloc.get_traced_memory()[1] < 8_000_000  # the paths would take 20 MB
    tracemalloc.stop()


@pytest.mark.parametrize("command", ["check x.glue", "verify x.glue", "verify a.sherd"])
def test_a_guess_at_the_command_is_pointed_to_the_right_one(cli, command):
    result = cli(command)
    assert (result.status, "potsherd recover --check" in result.err) == (2, True)


@needs_program("sha256sum")
def test_sha256sum_reads_the_list(cli):
    os.makedirs("top/d/sub")
    for name in ("plain", "two  words", "back\\slash", "new\nline", "caf\udce9", "sub/return\r", "*star", "empty"):
        Path("top/d", name).write_bytes(b"" if name == "empty" else os.fsencode(name))
    files.protect("top/d", beside=True)
    Path("-").write_text("dash")
    files.protect("./-", "dash.sherd")
    listed = cli("recover --list top/d.glue dash.sherd").raw
    checked = subprocess.run(["sha256sum", "-c", "--strict"], input=listed, capture_output=True)
    assert (checked.returncode, checked.stdout.count(b": OK")) == (0, 9)
    rot("top/d/plain")
    assert cli("recover --list top/d.glue dash.sherd").raw == listed
    os.truncate("top/d.glue", 100)
    assert cli("recover --list top/d.glue dash.sherd").status == 1


def test_sets_that_disagree_about_a_file_are_not_both_called_mended(cli):
    photos("top/d", extra="50%")
    Path("top/d/IMG_1.jpg").write_bytes(read("top/d/IMG_1.jpg") + b"an edit")
    files.protect("top/d/IMG_1.jpg", beside=True)
    result = cli("repair top")
    assert result.status == 1
    assert "different versions of the same files" in result.err


def test_a_set_that_comes_back_with_a_folder_is_checked_too(cli):
    photos("top/d/inner")
    rot("top/d/inner/IMG_1.jpg")
    files.protect("top/d", beside=True, extra="50%")
    os.remove("top/d/inner.glue")
    result = cli("repair top")
    assert result.status == 1
    assert "inner.glue is not intact" in result.err
    photos("other")
    assert cli("repair top/d.glue other.glue").status == 0


def test_a_glue_under_the_name_of_a_sherd_is_compared_with_its_data(cli):
    photos("top/d")
    os.rename("top/d.glue", "top/d.sherd")
    assert cli("recover --check --strict top").status == 0
    os.rename("top/d/IMG_1.jpg", "top/d/other.jpg")
    assert cli("recover --check --strict top").status == 1


def test_rot_that_was_sealed_in_is_not_forgotten_and_can_be_mended(cli):
    photos("a/d")
    good = rot("a/d/IMG_1.jpg")
    files.protect("a/d", beside=True, force=True)
    for command in ("recover --check --strict a", "repair a"):
        result = cli(command)
        assert (result.status, "earlier recovery file" in result.err, "IMG_1.jpg" in result.err) == (1, True, True)
    files.repair("a/d.glue.old", data="a/d")
    assert not files.protect("a/d", beside=True, force=True).damaged
    assert (cli("recover --check --strict a").status, cli("repair a").status, read("a/d/IMG_1.jpg")) == (0, 0, good)


def test_an_unrelated_file_of_the_same_size_and_name_is_not_called_moved(cli):
    photos("a/d", 1, extra="50%")
    photos("a/e", 2)
    os.unlink("a/d/IMG_1.jpg")
    os.rename("a/e", "a/d/e")
    assert "looks like" not in cli("recover --check a/d.glue").err


def test_a_spare_glue_is_told_from_one_whose_data_was_deleted(cli):
    photos("a/d")
    shutil.copytree("a", "b")
    os.mkdir("a/spares")
    shutil.copy("a/d.glue", "a/spares")
    assert (cli("recover --check --strict .").status, cli("repair .").status) == (0, 0)
    shutil.rmtree("b/d")
    os.utime("b", ns=(0, os.stat("b/d.glue").st_ctime_ns + 1))  # as it is, on any clock that is fine enough
    result = cli("recover --check --strict .")
    assert result.status == 1
    advice = re.search("'potsherd (recover .*?)'", result.err)[1]
    assert (cli(advice).status, read("NEW/IMG_1.jpg")) == (0, read("a/d/IMG_1.jpg"))


def test_a_folder_that_cannot_be_read_may_hide_a_set(cli, monkeypatch):
    def refusing(path, real=os.listdir):
        if path in ("a/private", "a/lost+found"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path)

    photos("a/d")
    monkeypatch.setattr(os, "listdir", refusing)
    for name, status in (("lost+found", 0), ("private", 1)):
        os.mkdir(f"a/{name}")
        assert (cli("recover --check --strict a").status, cli("repair a").status) == (status, status)


def test_repair_finds_the_data_of_a_glue_where_a_check_does(cli):
    photos("a/data/d", output="a/glues/")
    good = rot("a/data/d/IMG_1.jpg")
    assert (cli("repair a").status, read("a/data/d/IMG_1.jpg")) == (0, good)
