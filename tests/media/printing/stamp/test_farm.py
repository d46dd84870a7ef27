"""What a print farm relies on: a file for each printer, other containers, plates, and files that pass unchanged."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import struct
import tarfile
import zipfile
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from towers import tower

from potsherd import DecodeError, InputError, printing

ID = "00c0ffee12345678"
GX_HEAD = b"xgcode 1.0\n".ljust(16, b"\0") + struct.pack("<III", 58, 61, 64).ljust(42, b"\0") + b"BM\0\1\2\3"


@pytest.fixture(autouse=True)
def part(cli):
    Path("part.gcode").write_bytes(tower())


def stamped_text():
    printing.stamp("part.gcode", "plain.gcode", bytes.fromhex(ID))
    return Path("plain.gcode").read_bytes()


def tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("part.gcode"))
    return file.getvalue()


@pytest.mark.parametrize(
    ("suffix", "pack", "unpack"),
    [
        (".gcode.gz", gzip.compress, gzip.decompress),
        (".gx", lambda text: GX_HEAD + text, lambda data: data.partition(GX_HEAD)[2]),
    ],
)
def test_a_container_holds_the_same_stamped_text(cli, suffix, pack, unpack):
    Path(f"in{suffix}").write_bytes(pack(tower()))
    cli(f"print stamp in{suffix} --hex {ID} -o out{suffix}")
    assert unpack(Path(f"out{suffix}").read_bytes()) == stamped_text()
    assert cli(f"print check out{suffix}").out == f"{ID}\n"
    assert printing.stamp(f"in{suffix}", f"copy{suffix}", copies=2)[1].output == f"copy-2{suffix}"


@pytest.mark.parametrize(
    ("name", "data", "complaint"),
    [
        ("a.bz2", bz2.compress(b"G28"), "bzip2"),
        ("a.xz", lzma.compress(b"G28", preset=0), "with xz"),
        ("a.tar", tar(), "tar archive"),
        ("a.tgz", gzip.compress(tar()), "tar archive"),
        ("a.gz", gzip.compress(b"GCDE"), "holds a .bgcode"),
        ("a.gz", gzip.compress(tower())[:-9], "truncated"),
        ("a.gx", GX_HEAD[:40], "truncated"),
        ("a.x3g", b"\x88\0\x0d\1", "X3G"),
        ("a.stl", bytes(84), "slice it first"),
        ("a.bin", bytes(range(256)), "not supported"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(name, data, complaint):
    Path(name).write_bytes(data)
    with pytest.raises(InputError, match=complaint) as caught:
        printing.stamp(name, in_place=True)
    assert "UTF-8" not in str(caught.value)


def test_the_other_plates_are_stamped(cli):
    with zipfile.ZipFile("two.3mf", "w") as file:
        file.writestr("Metadata/plate_1.gcode", tower(20))
        file.writestr("Metadata/plate_2.gcode", tower())
    command = f"print stamp two.3mf --in-place --hex {ID} --register parts.csv"
    assert "--or-unstamped" in cli(command).err
    result = cli(f"{command} --or-unstamped --quiet")
    assert result.out == f"{ID}\n"
    assert "plate_1" in result.err
    assert "plate_1" in Path("parts.unstamped.log").read_text()
    assert ID in Path("parts.csv").read_text()
    with zipfile.ZipFile("two.3mf") as file:
        assert [file.read(name) for name in file.namelist()] == [tower(20), stamped_text()]
    result = cli("print check two.3mf")
    assert (result.status, f"1 of 2, with {ID}" in result.err) == (1, True)


def test_a_second_run_says_what_the_file_carries(cli):
    text = stamped_text()
    assert ID in cli("print stamp plain.gcode --in-place").err
    result = cli("print stamp plain.gcode --in-place --or-unstamped --register parts.csv --json")
    data = json.loads(result.out)
    assert (result.status, data["stamped"], data["already_stamped"], data["message"]) == (0, True, True, ID)
    assert f"already stamped, with {ID}" in result.err
    assert "not stamped" not in result.err
    assert Path("plain.gcode").read_bytes() == text
    assert not list(Path().glob("parts.*"))


def test_a_printer_file_gives_options_and_the_command_line_wins(cli):
    Path("macro.gcode").write_bytes(tower(extra="MY_LIGHT"))
    Path("farm").mkdir()
    Path("farm/a.toml").write_text("register = 'a.csv'\nmax-layer = 0.25\nbits = 32\nallow = ['MY_LIGHT']\n", "utf-16")
    command = "print stamp macro.gcode --printer farm/a.toml -o out.gcode --force --json"
    made = json.loads(cli(command).out)
    assert (made["code"], made["shift"]) == ("stream1-k32", pytest.approx(0.125, abs=0.001))
    assert made["message"] in Path("farm/a.csv").read_text()
    made = json.loads(cli(f"{command} --max-layer 0.3 --hex {ID} --register b.csv").out)
    assert (made["message"], made["shift"], ID in Path("b.csv").read_text()) == (ID, 0.15, True)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("nozle = 0.4", "nozle"),
        ("nozzle = 400", "--nozzle must be"),
        ("nozzle = true", "not a number"),
        ("firmware = 'sailfish'", "klipper"),
        ("firmware = klipper", "not TOML"),
        ('register = "farm\\table.csv"', "single quotes"),
        ("or-unstamped = 'no'", "true or false"),
        ("max-layer = 0.3\nmax_layer = 0.2", "twice"),
    ],
)
def test_a_bad_printer_file_is_named(cli, line, complaint):
    Path("a.toml").write_text(line)
    result = cli("print stamp part.gcode --printer a.toml --in-place")
    assert result.status == 2
    assert "a.toml" in result.err
    assert complaint in result.err


def test_only_the_register_names_a_short_part(cli):
    Path("short.gcode").write_bytes(tower(85))
    result = cli(f"print stamp short.gcode --in-place --hex {ID} --register parts.csv --quiet")
    assert "only the register can name it" in result.err
    assert "no more than 8 of its 80" in result.err
    assert cli("print check short.gcode --register parts.csv").out == f"{ID}\n"
    printing.stamp("part.gcode", "other.gcode", register="other.csv")
    for option, remedy in (("", "with --register"), ("--register other.csv", "not in this register")):
        result = cli(f"print check short.gcode {option}")
        assert (result.status, result.out, remedy in result.err) == (1, "", True)
    assert "already stamped, with an identifier that" in cli("print stamp short.gcode --in-place --or-unstamped").err

    tops = np.array(re.findall(r"G1 Z([\d.]+)", Path("short.gcode").read_text()), float)
    measured = np.diff(tops + np.random.default_rng(0).normal(0, 0.004, len(tops)))
    np.savetxt("piece.csv", measured[:8:-1], "%.4f")
    assert cli("print decode piece.csv --register parts.csv").out == f"{ID}\n"
    assert cli("print decode piece.csv").status == 1


@pytest.mark.parametrize("heights", [(0.15, 0.25), (0.14, 0.2), (0.17, 0.23), (0.12, 0.16)])
def test_thin_and_thick_layers_are_not_taken_for_a_short_stamp(heights):
    for seed in range(10):
        layers = [0.2] * 5 + random.Random(seed).choices(heights, k=150) + [0.2] * 5
        Path("embedded.gcode").write_text(
            "M83\n" + "".join(f"G1 Z{z:.3f}\nG1 X{z:.2f} Y1 E1\n" for z in accumulate(layers))
        )
        with pytest.raises(DecodeError, match=r"no stamp in.*--code"):
            printing.check("embedded.gcode")
