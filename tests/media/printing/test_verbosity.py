"""What print decode and print embed say under --quiet and --verbose."""

from pathlib import Path

import numpy as np
import trimesh
from parts import BLOCK, MESSAGE, layers_of
from PIL import Image


def saved(name, layers):
    Path(name).write_text("\n".join(map(str, layers)))


def test_a_quiet_decode_gives_only_the_identifier_and_warnings(cli):
    saved("whole.csv", layers_of(BLOCK))
    clean = cli(f"print decode whole.csv --code {BLOCK.name} --quiet")
    assert (clean.out, clean.err) == (MESSAGE.hex() + "\n", "")
    twice = cli(f"print decode whole.csv whole.csv --code {BLOCK.name} --quiet")
    assert twice.err == "whole.csv repeats an earlier file, so it counts once.\n"


def test_a_verbose_decode_names_its_stages(cli):
    saved("whole.csv", layers_of(BLOCK))
    Image.fromarray(np.zeros((64, 64), np.uint8)).save("dark.png")
    said = cli(f"print decode whole.csv dark.png --code {BLOCK.name} --verbose").err
    for stage in ("find the walls in dark.png: walls 0", "gather the pieces: pieces 1", "decode the codeword"):
        assert stage in said
    refused = cli("print decode whole.csv --verbose")
    assert refused.status == 1
    assert "decode the stamp" in refused.err


def test_embed_keeps_its_warnings_when_quiet_and_names_its_stages_when_verbose(cli):
    trimesh.creation.box((6, 6, 30)).export("post.stl")
    command = "print embed post.stl --hex c0ffee42 --breaks 3 -o post.zip --force"
    assert cli(f"{command} --quiet").err.splitlines() == [
        "The output is a 3MF. Rename it to end in .3mf, or the slicer will not open it."
    ]
    assert "set the height ranges: layers" in cli(f"{command} --verbose").err
