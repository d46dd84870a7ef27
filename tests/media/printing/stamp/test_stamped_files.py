"""`print stamp` and `print check` as commands: outputs, copies, the register, and a real slicer's hook."""

import csv
import hashlib
import json
import os
import re
import shlex
import struct
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import pytest
import trimesh
from support import needs_program, sample
from towers import tower

from potsherd import DecodeError, InputError, printing
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.printing.stamp import plates
from potsherd.media.printing.stamp import stamp as stamp_command

ID = "00c0ffee12345678"


@pytest.fixture(autouse=True)
def part(cli):
    Path("part.gcode").write_bytes(tower())


def rows():
    with open("parts.csv", newline="") as file:
        return list(csv.DictReader(file))


def carried(path):
    return printing.check(path).message.tobytes().hex()


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".lock"}


def archive(path, *texts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for number, text in enumerate(texts, 1):
            file.writestr(f"Metadata/plate_{number}.gcode", text)


@pytest.mark.parametrize("digits", ["0000002A", ID, ID + ID])
def test_a_chosen_identifier_is_read_back(cli, digits):
    made = json.loads(cli(f"print stamp part.gcode --hex 0x{digits} -o out.gcode --json").out)
    assert (made["message"], made["code"]) == (digits.lower(), f"stream1-k{4 * len(digits)}")
    for code in ("", f"--code {made['code']}"):
        found = json.loads(cli(f"print check out.gcode --json {code}").out)
        assert (found["message"], found["code"], found["layers"]) == (made["message"], made["code"], 260)
    assert Path("part.gcode").read_bytes() == tower()


def test_check_says_no(cli):
    result = cli("print check part.gcode")
    assert (result.status, result.out) == (1, "")
    assert "--code" in result.err
    printing.stamp("part.gcode", "out.gcode", bits=32)
    result = cli("print check out.gcode --code stream1-k64")
    assert result.status == 1
    assert "stream1-k32" in result.err


def test_copies_each_have_their_own_identifier_and_row(cli):
    result = cli("print stamp part.gcode --copies 10 --register parts.csv -o out.gcode")
    assert "A finder will need" in result.err
    assert [row["file"] for row in rows()] == [f"out-{number:02}.gcode" for number in range(1, 11)]
    assert result.out.splitlines() == [f"{row['identifier']}  {row['file']}" for row in rows()]
    assert len({row["identifier"] for row in rows()}) == 10
    for row in rows():
        assert carried(row["file"]) == row["identifier"]
        assert len(row["identifier"]) == 16
        assert row["sha256"] == hashlib.sha256(Path(row["file"]).read_bytes()).hexdigest()


def test_in_place_records_the_name_that_the_slicer_will_give(cli, monkeypatch):
    monkeypatch.setenv("SLIC3R_PP_OUTPUT_NAME", "/media/card/bracket.gcode")
    os.rename("part.gcode", ".123.gcode.pp")
    os.chmod(".123.gcode.pp", 0o640)
    result = cli("print stamp --in-place --register parts.csv .123.gcode.pp")
    assert [(row["identifier"], row["file"]) for row in rows()] == [(result.out.strip(), "bracket.gcode")]
    assert carried(".123.gcode.pp") == result.out.strip()
    assert os.name == "nt" or os.stat(".123.gcode.pp").st_mode & 0o777 == 0o640

    before = folder()
    assert cli("print stamp --in-place --register parts.csv .123.gcode.pp").status == 2
    assert folder() == before


def test_standard_streams(cli):
    Path("out.gcode").write_bytes(cli(f"print stamp - --hex {ID} -o -", stdin=tower()).raw)
    assert carried("out.gcode") == ID


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("part.gcode", "--in-place"),
        ("part.gcode -o part.gcode --force", "also an input"),
        ("part.gcode -o taken-2.gcode", "already exists"),
        ("part.gcode -o taken.gcode --copies 3", "already exists"),
        ("part.gcode -o out.bgcode", "keeps the format"),
        ("part.gcode -o out.gcode --hex 123", "8, 16 or 32"),
        ("part.gcode -o out.gcode --bits 48", "32, 64 or 128"),
        (f"part.gcode -o out.gcode --hex {ID} --bits 32", "has 64 bits"),
        (f"part.gcode -o out.gcode --hex {ID} --copies 2", "not both"),
        ("part.gcode -o out.gcode --copies 0", "from 1"),
        ("part.gcode -o - --copies 2", "several copies"),
        ("part.gcode -o - --json", "standard output"),
        ("part.gcode --in-place --copies 2", "one file"),
        ("- --in-place", "give -o"),
        ("part.gcode -o out.gcode --register out.gcode", "both the register and"),
        ("part.gcode --in-place --register none/parts.csv --or-unstamped", "folder does not exist"),
        ("part.gcode --in-place --register taken-2.gcode --or-unstamped", "column headed"),
        ("absent.gcode --in-place --or-unstamped", "cannot read"),
        ("short.gcode --in-place", "short"),
        ("short.gcode -o out.gcode --copies 2", "short"),
    ],
)
def test_a_refusal_changes_nothing(cli, arguments, complaint):
    Path("taken-2.gcode").write_text("G28\n")
    Path("short.gcode").write_bytes(tower(40))
    before = folder()
    result = cli(f"print stamp --register parts.csv {arguments}")
    assert result.status == 2
    assert complaint in result.err
    assert folder() == before


@pytest.mark.parametrize(("place", "output"), [("--in-place", "short.gcode"), ("-o out.gcode", "out.gcode")])
def test_a_part_may_go_through_unstamped(cli, place, output):
    Path("short.gcode").write_bytes(tower(40))
    before = folder()
    result = cli(f"print stamp short.gcode {place} --or-unstamped --register parts.csv --json")
    assert (result.status, json.loads(result.out)["stamped"]) == (0, False)
    assert "warning: not stamped" in result.err
    log = Path("parts.unstamped.log")
    assert re.fullmatch(rf"\d{{4}}-\S+Z\t{output}\tshort.gcode is too short.*\n", log.read_text())
    assert folder() == before | {output: tower(40), log.name: log.read_bytes()}


@pytest.mark.parametrize("output", ["out.gcode", "-"])
def test_quiet_keeps_the_identifier_and_the_warnings(cli, output):
    Path("part.gcode").write_bytes(tower().replace(b"; nozzle_diameter = 0.4\n", b""))
    result = cli(f"print stamp part.gcode --hex {ID} -o {output} --quiet")
    warning = "the file does not state its nozzle, so 0.4 mm is a guess. Give --nozzle to be sure"
    assert result.err.splitlines() == ([ID, warning] if output == "-" else [warning])
    assert output == "-" or result.out == f"{ID}\n"


def test_quiet_keeps_the_warning_that_a_part_is_unstamped(cli):
    Path("short.gcode").write_bytes(tower(40))
    assert "warning: not stamped" in cli("print stamp short.gcode --in-place --or-unstamped --quiet").err


def test_verbose_names_each_stage(cli):
    def stages(command):
        return re.findall(r"(?m)^\[media\.printing\S*\] (.*?):", cli(f"print {command} --verbose").err)

    first = ["open .gcode", "read the toolpath"]
    assert stages("stamp part.gcode --in-place") == [
        *first,
        "plan the stamp",
        "rewrite and verify",
        "record and publish",
    ]
    found = stages("check part.gcode")
    assert (found[:2], found[-1]) == (first, "decode the stamp")
    assert stages("check part.gcode --code block1-k32-t1-s0-u")[1:] == ["find outer walls", "look for the codeword"]


def test_a_file_named_like_the_option_gets_the_hint_too(cli):
    os.rename("part.gcode", "a--code.gcode")
    assert "'print embed'" in cli("print check a--code.gcode").err


def test_a_command_can_be_vouched_for(cli):
    Path("part.gcode").write_bytes(tower(extra="BLINK_LAMP COLOUR=red"))
    assert "--allow" in cli("print stamp part.gcode --in-place").err
    assert cli("print stamp part.gcode --in-place --allow BLINK_LAMP").status == 0
    assert b"\nBLINK_LAMP COLOUR=red\n" in Path("part.gcode").read_bytes()


@pytest.mark.parametrize(("failure", "rows_left"), [(OSError(28, "No space"), 1), (KeyboardInterrupt(), 2)])
def test_the_row_comes_before_the_file(cli, monkeypatch, failure, rows_left):
    printing.stamp("part.gcode", "first.gcode", register="parts.csv")
    publish = AtomicFile.publish

    def failing(draft, path, force):
        if path.endswith("out.gcode"):
            assert rows()[-1]["file"] == "out.gcode"
            raise failure
        publish(draft, path, force)

    monkeypatch.setattr(AtomicFile, "publish", failing)
    assert cli("print stamp part.gcode -o out.gcode --register parts.csv").status in (2, 130)
    assert (len(rows()), sorted(folder())) == (rows_left, ["first.gcode", "part.gcode", "parts.csv"])


def test_every_plate_is_stamped_or_none():
    archive("two.gcode.3mf", tower(), tower(200))
    made = printing.stamp("two.gcode.3mf", "out.gcode.3mf", copies=2)[1]
    assert (made.output, made.layers) == ("out-2.gcode.3mf", 200)
    assert printing.check(made.output).message == made.message

    archive("short.gcode.3mf", tower(), tower(40))
    with pytest.raises(InputError, match="plate_2"):
        printing.stamp("short.gcode.3mf", in_place=True)

    first, second = (Path(made.output).read_bytes() for made in printing.stamp("part.gcode", "out.gcode", copies=2))
    for other, complaint in ((second, "different stamps"), (tower(), "plate_2")):
        archive("mixed.gcode.3mf", first, other)
        with pytest.raises(DecodeError, match=complaint):
            printing.check("mixed.gcode.3mf")


def test_binary_gcode_is_stamped():
    Path("part.bgcode").write_bytes(b"GCDE" + struct.pack("<IHHHIH", 1, 0, 1, 0, len(tower()), 0) + tower())
    printing.stamp("part.bgcode", identifier=bytes.fromhex(ID), in_place=True)
    assert carried("part.bgcode") == ID


def test_prusaslicers_binary_gcode_is_stamped_as_its_text_is(monkeypatch):
    monkeypatch.setattr(plates, "stamp_gcode", partial(plates.stamp_gcode, require_nameable=False))
    commands = []
    for name in ("mini_cube_ps2.8.1.bgcode", "mini_cube_ps2.8.1_ref.gcode"):
        printing.stamp(sample("gcode", name), name, bytes.fromhex(ID))
        with stamp_command.opened_gcode(name, stamp_command.silent) as container:
            commands.append([command for line in container.plates[0].text if (command := line.split(b";")[0].strip())])
    assert commands[0] == commands[1]


@needs_program("slic3r")
def test_as_slic3rs_post_processing_script():
    trimesh.creation.box((6, 6, 36)).export("box.stl")
    script = f"{sys.executable} -m potsherd print stamp --in-place --register parts.csv"
    subprocess.run(["slic3r", "--no-gui", "--layer-height", "0.2", "--post-process", script, "box.stl"], check=True)
    assert [(row["identifier"], row["file"]) for row in rows()] == [(carried("box.gcode"), "box.gcode")]


@needs_program("prusa-slicer")
@pytest.mark.parametrize(("height", "option", "status"), [(36, "", 0), (3, "", 1), (3, "--or-unstamped", 0)])
def test_as_prusaslicers_post_processing_script(height, option, status):
    trimesh.creation.box((6, 6, height)).export("box.stl")
    script = f"{shlex.quote(sys.executable)} -m potsherd print stamp --in-place --register parts.csv {option}"
    settings = ["--layer-height", "0.2", "--fill-density", "0", "--post-process", script]
    result = subprocess.run(["prusa-slicer", "-g", *settings, "box.stl", "-o", "Zoë's box.gcode"], capture_output=True)
    assert result.returncode == status, result.stderr
    if height > 3:
        assert [(row["identifier"], row["file"]) for row in rows()] == [(carried("Zoë's box.gcode"), "Zoë's box.gcode")]
    else:
        assert not Path("parts.csv").exists()
        assert not status or b"short" in result.stderr
