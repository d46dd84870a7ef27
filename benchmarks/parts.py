"""Simulated broken parts, their heights, and `print check` on a large file. Draws docs/img/noise.png."""

import random
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate, pairwise
from math import sqrt
from pathlib import Path

from measure import POTSHERD, describe_machine, picture_path, run, seconds, sized

import potsherd
from potsherd import printing
from potsherd.channel.attacks import random_attack
from potsherd.codes.search.counts import risk
from potsherd.drawing.figures import BLUE, ORANGE, new_figure, render
from potsherd.media.printing.embed.layout import FIRST_CODE_LAYER, Heights

CODES = [potsherd.design(128, 4, 32, scheme=scheme, oriented=False) for scheme in ("block", "search")]
NOISES = sized([0.005, 0.01, 0.015, 0.0175, 0.02, 0.0225, 0.025, 0.03, 0.05], [0.005, 0.01])
HEIGHTS = Heights(120, 200, 200)


def broken_part(code: potsherd.Code, message: bytes, noise: float, rng: random.Random) -> list[list[float]]:
    """Both budgets spent, plain layers attached, and three fractured ends in four lacking a layer.

    Each boundary is misplaced, as in real prints, by an amount that gives the thicknesses a deviation of `noise`.
    """
    layers = HEIGHTS.of_layers(code.encode(message)) + [200] * rng.randrange(60)
    attack, below = random_attack(code.length, code.breaks, code.loss, rng, False), FIRST_CODE_LAYER - 1
    pieces = []
    for number, (start, stop) in enumerate(attack.spans(code.length)):
        if number not in attack.withheld:
            start = start and start + below + (rng.random() < 0.75)
            stop = len(layers) if stop == code.length else stop + below - (rng.random() < 0.75)
            tops = [rng.gauss(top / 1000, noise / sqrt(2)) for top in accumulate(layers[start:stop], initial=0)]
            piece = [max(0.001, upper - lower) for lower, upper in pairwise(tops)]
            pieces.append(piece[:: rng.choice((1, -1))])
    return rng.sample(pieces, len(pieces))


def trial(job: tuple[potsherd.Code, float, bool, int]) -> str:
    code, noise, is_mixed, seed = job
    rng = random.Random(f"{code.name} {noise} {is_mixed} {seed}")
    messages = [rng.randbytes(16) for _ in range(1 + is_mixed)]
    pieces = [piece for message in messages for piece in broken_part(code, message, noise, rng)]
    if is_mixed:
        pieces = rng.sample(pieces, rng.randint(2, len(pieces)))
    try:
        return "named" if printing.decode(pieces, code).message.tobytes() in messages else "WRONG"
    except potsherd.PotsherdError:
        return "refused"


def tally(code: potsherd.Code, noise: float, is_mixed: bool, parts: int) -> float:
    with ProcessPoolExecutor() as pool:
        counts = Counter(pool.map(trial, [(code, noise, is_mixed, seed) for seed in range(parts)], chunksize=5))
    print(code.name, f"noise {noise}", "mixed" * is_mixed, dict(counts), flush=True)
    return 100 * counts["named"] / parts


def heights() -> None:
    rng = random.Random(1)
    for code, room in zip(CODES, (60, 40), strict=True):
        sizes = [sum(HEIGHTS.of_layers(code.encode(rng.randbytes(16)))) / 1000 for _ in range(sized(10_000, 10))]
        mean, most, fitting = sum(sizes) / len(sizes), max(sizes), sum(size <= room for size in sizes)
        print(f"{code.name}: {mean:.1f} mm on average, {most:.2f} mm at most; {fitting:,} fit in {room} mm")
    code = CODES[1]
    print(f"search risk with missing layers: {float(risk(code.length, 128, 4, 32, False, chip=1)):.2g}")


def large_gcode(folder: Path) -> None:
    """The sliced example, repeated to 100 MB."""
    model, project, gcode = (folder / f"part.{suffix}" for suffix in ("stl", "3mf", "gcode"))
    run([*POTSHERD, "print", "example", "-o", model])
    printing.embed(model, project, CODES[0], bytes(16))
    subprocess.run(
        ["prusa-slicer", "-g", "--first-layer-height", "0.2", project, "-o", gcode], check=True, capture_output=True
    )
    text = gcode.read_bytes()
    gcode.write_bytes(text * -(-sized(10**8, 1) // len(text)))
    elapsed, peak, _ = run([*POTSHERD, "print", "check", gcode, "--code", CODES[0].name])
    with gcode.open() as file:
        plain = seconds(lambda: sum(len(line.split()) for line in file), 1)
    size = gcode.stat().st_size / 1e6
    print(f"check of {size:.0f} MB: {elapsed:.1f} s in {peak:.0f} MB; splitting its lines in Python: {plain:.1f} s")


def main(parts: int) -> None:
    describe_machine()
    heights()
    with tempfile.TemporaryDirectory() as folder:
        large_gcode(Path(folder))
    figure = new_figure(6.5, 3.6)
    axes = figure.subplots()
    for code, colour in zip(CODES, (BLUE, ORANGE), strict=True):
        named = [tally(code, noise, False, parts if noise == 0.01 else max(1, parts // 10)) for noise in NOISES]
        axes.plot(NOISES, named, "o-", color=colour, label=code.name)
        tally(code, 0.01, True, parts // 2)
    axes.set(
        xlabel="scatter of thickness, from misplaced boundaries (mm, standard deviation)", ylabel="parts named (%)"
    )
    axes.set_title("Simulated parts with layers of 0.12 and 0.20 mm")
    axes.legend(frameon=False)
    picture_path("noise.png").write_bytes(render(figure, "png"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else sized(1000, 2))
