"""Draws into docs/img the pictures that need no measurements."""

import tempfile
from pathlib import Path

from measure import picture_path

import potsherd
from potsherd import printing
from potsherd.drawing.recovery import plot_recovery
from potsherd.drawing.redundancy import plot_redundancy
from potsherd.media.printing.embed.models.preview import example_part

code = potsherd.design(128, 4, 32, oriented=False)
fragments = potsherd.shatter(code.encode(b"sixteen byte id!"), 4, 32, seed=1, oriented=False)
names = [f"fragment {number}" for number in range(1, len(fragments) + 1)]
picture_path("recovery.png").write_bytes(plot_recovery(code.recover(fragments), code.length, names, "png"))
picture_path("redundancy.png").write_bytes(plot_redundancy(128, 4, 32, "png"))
with tempfile.TemporaryDirectory() as scratch:
    model, message = Path(scratch, "pawn.stl"), bytes.fromhex("00112233445566778899aabbccddeeff")
    model.write_bytes(example_part())
    printing.embed(model, model.with_suffix(".3mf"), code, message, preview=picture_path("pawn.png"), force=True)
