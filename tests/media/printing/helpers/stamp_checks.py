"""Judges stamped G-code with gcodeparser and a plain model of a printer, without the package's help."""

import io
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pytest
from gcodeparser import parse_gcode_lines

import potsherd
from potsherd.media.printing.stamp.to_gcode import stamp_gcode

IDENTIFIER = bytes.fromhex("c0ffee42")
UNSCALED = ("bridge", "overhang", "ironing", "custom", "loading")


def stamp(text, identifier=IDENTIFIER, **options):
    out = io.BytesIO()
    options = {"require_nameable": False} | options
    found = stamp_gcode(io.BytesIO(text), out, identifier, name="part.gcode", **options)
    return out.getvalue(), found


@dataclass
class Move:
    line: int
    path: tuple
    z: float
    filament: float
    feed: float
    feature: str
    height: float | None

    @property
    def prints(self):
        return self.filament > 0 and bool(self.path[1])


@lru_cache(maxsize=4)
def moves_of(text):
    moves, z, e, feed, feature, height = [], 0, 0, None, "", None
    is_relative = is_relative_e = is_loading = False
    # gcodeparser finds commands inside macros and messages, and fails on some. It is given the lines that matter.
    lines = re.sub(r"(?m)^(?! *(N\d+ )?(G[0-3] |G9[012]|M8[23]|;)).*|\r", "", text.decode(errors="replace"))
    for line in parse_gcode_lines(re.sub(r"(?<=[ A-Z]-)\.", "0.", lines), include_comments=True):
        command, words = line.command_str, line.params
        if command == ";":
            label, _, value = line.comment.partition(":")
            feature = value.strip().lower() if label in ("TYPE", "FEATURE") else feature
            feature = "bridge" if label == "BRIDGE" else feature
            height = float(value) if label in ("HEIGHT", "LAYER_HEIGHT") else height
            is_loading = {"CP TOOLCHANGE UNLOAD": True, "CP TOOLCHANGE WIPE": False}.get(label, is_loading)
            is_loading &= label != "CP TOOLCHANGE END"
        is_relative = {"G90": False, "G91": True}.get(command, is_relative)
        is_relative_e = {"M82": False, "M83": True}.get(command, is_relative_e)
        if command == "G92":
            e = words.get("E", e)
        if command in ("G0", "G1", "G2", "G3"):
            feed = words.get("F", feed)
            z = z + words.get("Z", 0) if is_relative else words.get("Z", z)
            filament = words.get("E", 0) if is_relative or is_relative_e else words.get("E", e) - e
            e += filament
            if set(words) - {"F"}:
                path = (command, {letter: words[letter] for letter in "XYIJRP" if letter in words})
                tag = "loading" if is_loading else feature
                moves.append(Move(line.line_index + 1, path, z, round(filament, 7), feed, tag, height))
    return moves


def confirm(original, stamped, found, foot, identifier=IDENTIFIER, is_unscaled=lambda move: False):
    """`foot` is the top of layer 1. Returns the pairs of moves."""
    height, count = found.layer_height, found.stamped_layers
    bits = potsherd.load(f"stream1-k{8 * len(identifier)}").encode(identifier, length=count)
    lifts = [0] * 4 + [found.shift * height * (1 if bit else -1) for bit in bits] + [0]
    tops = foot + height * np.arange(len(lifts))

    def mapped(z):
        return z + np.interp(z, tops, lifts)

    pairs = list(zip(moves_of(original), moves_of(stamped), strict=True))
    old_layer = new_layer = lift = 0
    for old, new in pairs:
        assert new.path == old.path, old
        is_bead = old.prints and not any(word in old.feature for word in UNSCALED) and not is_unscaled(old)
        if is_bead:
            old_layer, new_layer, bead = old.z, new.z, old.height or height
            assert abs(new.z - mapped(old.z)) < 3e-4, (old, new)
            growth = (mapped(old.z) - mapped(old.z - bead)) / bead
            assert abs(new.filament - old.filament * growth) < 0.004 * old.filament + 2e-5, (old, new)
            assert new.filament * new.feed <= old.filament * old.feed * (1 + 1e-9), (old, new)
            assert new.feed >= old.feed / max(growth, 1) * 0.995 - 0.1, (old, new)
            if old.height:
                assert abs(new.height - bead * growth) < 1e-3, (old, new)
        else:
            assert abs(new.filament - old.filament) < 1e-6, (old, new)
            assert new.feed == old.feed, (old, new)
            assert min(abs(new.z - z) for z in (old.z, old.z + lift, mapped(old.z))) < 3e-4, (old, new)
        lift = new.z - old.z
        assert new.z > new_layer - 1e-6 or old.z < old_layer - 1e-6, (old, new)
    assert max(new.z for _, new in pairs if new.prints) == pytest.approx(max(old.z for old, _ in pairs if old.prints))
    assert sum(abs(new.z - old.z) > 0.09 * height for old, new in pairs if old.prints) >= count
    return pairs
