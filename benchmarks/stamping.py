"""Time and memory to stamp G-code, read-back included, beside gcodeparser only parsing it. Takes the megabytes."""

import io
import struct
import sys
import tempfile
import time
import zlib
from collections import deque
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
from gcodeparser import parse_gcode_lines
from measure import describe_machine, run, sized

from potsherd.media.printing.gcode import bgcode

LAYERS, PARSED_BYTES = 1000, sized(2_000_000, 20_000)
STAMP = """
import sys
from potsherd import printing
printing.stamp(sys.argv[1], sys.argv[2], bytes(range(8)))
"""


def layer_lines(z: float, size: int, is_relative: bool, rng: np.random.Generator) -> list[str]:
    """Paths of 12 moves, each with a hop, a retraction, an acceleration and a comment of its own."""
    lines, e = [";LAYER_CHANGE", f";Z:{z:.1f}", ";HEIGHT:0.2", "G92 E0", ";TYPE:Perimeter"], 0.0
    for path in rng.uniform(100, 102, (size // 470, 12, 2)).tolist():
        lines += [f"G1 E{e - 0.8:.5f} F2100", f"G1 X101 Y101 Z{z + 0.4:.1f} F9000", f"G1 Z{z:.1f}"]
        lines += [f"G1 E{0.8 if is_relative else e:.5f}", "M204 S800", f";WIDTH:{path[0][0] / 230:.6f}", "G1 F1800"]
        for x, y in path:
            e += 0 if is_relative else 0.03541
            lines.append(f"G1 X{x:.3f} Y{y:.3f} E{0.03541 if is_relative else e:.5f}")
    return lines


def write_part(path: Path, size: int, style: str) -> None:
    rng, number = np.random.default_rng(0), 0
    is_relative = style in ("relative E", ".bgcode")
    with path.open("w") as file:
        file.write("M83\n" if is_relative else "M82\n")
        for layer in range(1, LAYERS + 1):
            for line in layer_lines(0.2 * layer, size // LAYERS, is_relative, rng):
                if style == "checksums" and not line.startswith(";"):
                    line = f"N{(number := number + 1)} {line}"
                    line += f"*{reduce(xor, line.encode())}"
                file.write(line + "\n")
            if file.tell() >= size:
                break


def packed(part: Path) -> Path:
    """As PrusaSlicer packs it: MeatPack, then Heatshrink with a window of 12 bits, and checksums."""
    empty_block = struct.pack("<HHIIH", 1, 3, 0, 0, 2)
    model = io.BytesIO(struct.pack("<IH", 1, 1) + empty_block + struct.pack("<I", zlib.crc32(empty_block)))
    with part.open("rb") as text, (path := part.with_suffix(".bgcode")).open("wb") as out:
        bgcode.replace_gcode(model, text, out, part.name)
    return path


def main(megabytes: int = sized(100, 1)) -> None:
    describe_machine()
    print("| G-code | MB | Seconds | Peak MB | Times as fast as gcodeparser parses |\n|---|--:|--:|--:|--:|")
    for style in ("absolute E", "relative E", "checksums", ".bgcode"):
        with tempfile.TemporaryDirectory() as folder:
            part = Path(folder, "part.gcode")
            write_part(part, megabytes * 10**6, style)
            size = part.stat().st_size
            source = packed(part) if style == ".bgcode" else part
            seconds, peak, _ = run([sys.executable, "-c", STAMP, source, source.with_stem("stamped")])
            with part.open() as file:
                start = time.perf_counter()
                deque(parse_gcode_lines(file.read(PARSED_BYTES).rpartition("\n")[0]), maxlen=0)
                peer = (time.perf_counter() - start) * size / min(size, PARSED_BYTES)
        print(f"| {style} | {size / 1e6:.0f} | {seconds:.1f} | {peak:.0f} | {peer / seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
