"""How often three rendered pieces of a really sliced and stamped part name it. Takes a folder to keep the renders in.

With `--examples` after the folder, it draws docs/pieces/rendered instead. Needs prusa-slicer and `pip install mitsuba`.
"""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import trimesh
from measure import ROOT, sized
from PIL import Image
from rendering import COLOURS, LAYER, LIGHTS, ROUGHNESS, Scene, outer_beads, render

from potsherd.errors import DecodeError
from potsherd.media.printing.stamp.decoder import name_part
from potsherd.media.printing.stamp.from_picture import StampedWall, stamped_walls

IDENTIFIERS = ("00c0ffee12345678", "9d41b7e2605fa3c8", "5be80c27f1a6943d")[: sized(3, 1)]
LAYERS, BANDS, PIECES_A_PART = 70, 4, sized(12, 3)
"""A part's height is shared among bands, so that pieces from different bands have no layer in common."""
SURE = np.log2(100)
EXAMPLES = ROOT / "docs/pieces/rendered"


def sliced(folder: Path) -> Path:
    """A waisted column, 66 mm tall, with one flat side."""
    if not (gcode := folder / "column.gcode").exists():
        outline = [(11 + 2 * np.cos(z / 9), z) for z in np.linspace(0, 66, 67)]
        column = trimesh.creation.revolve([(0, 0), *outline, (0, 66)], sections=sized(96, 16))
        column.vertices = np.minimum(column.vertices, [6, np.inf, np.inf])
        column.export(folder / "column.stl")
        options = f"--layer-height {LAYER} --first-layer-height {LAYER} --fill-density 0 --perimeters 2"
        options += " --use-relative-e-distances --center 0,0 --seam-position rear --skirts 0"
        arguments = [*options.split(), "--layer-gcode", "G92 E0"]
        subprocess.run(["prusa-slicer", "-g", *arguments, folder / "column.stl", "-o", gcode], check=True)
    return gcode


def stamped(folder: Path, identifier: str) -> Path:
    if not (gcode := folder / f"{identifier}.gcode").exists():
        command = ["print", "stamp", sliced(folder), "--hex", identifier, "-o", gcode]
        subprocess.run([sys.executable, "-m", "potsherd", *command], check=True)
    return gcode


def scene_of(number: int) -> Scene:
    """Light, gloss and colour take turns, and the rest is drawn at random."""
    rng = np.random.default_rng(number)
    is_flat = rng.random() < 0.5
    return Scene(
        seed=number,
        first_layer=6 + 81 * (number % BANDS) + int(rng.integers(10)),
        layers=LAYERS,
        wall="flat" if is_flat else "curved",
        azimuth=0 if is_flat else round(rng.uniform(160, 250)),
        width=round(rng.uniform(4.5, 7), 1),
        bulge=round(rng.uniform(0.4, 0.8), 2),
        light=list(LIGHTS)[number % 3],
        lamp_is_above=bool(rng.integers(2)),
        gloss=list(ROUGHNESS)[number // 3 % 3],
        colour=list(COLOURS)[number % len(COLOURS)],
        pixels_a_layer=sized(round(rng.uniform(6, 14), 1), 5),
        tilt=round(rng.uniform(-20, 20)),
        swing=round(rng.uniform(-25, 25)),
        roll=90 * int(rng.integers(4)) + round(rng.uniform(-20, 20)),
        blur=round(rng.uniform(0.6, 1.1), 2),
    )


def pool(folder: Path) -> Iterator[tuple[Path, dict]]:
    """Each picture and the truth about it. Renders those that the folder lacks."""
    for part, identifier in enumerate(IDENTIFIERS):
        beads = None
        for number in range(part * PIECES_A_PART, (part + 1) * PIECES_A_PART):
            path = folder / f"piece{number:02}.jpg"
            if not (truth := path.with_suffix(".json")).exists():
                beads = beads or outer_beads(stamped(folder, identifier))
                scene = scene_of(number)
                picture, places = render(beads, scene)
                picture.save(path, quality=85)
                layers = range(scene.first_layer - 1, scene.first_layer + LAYERS)
                bits = [int(beads[layer - 1].top > layer * LAYER) for layer in layers]
                marks = np.round([places.real, places.imag], 1).T.tolist()
                truth.write_text(json.dumps({"identifier": identifier, **asdict(scene), "bits": bits, "places": marks}))
            yield path, json.loads(truth.read_text())


def draw_examples(folder: Path) -> None:
    beads = outer_beads(stamped(folder, IDENTIFIERS[0]))
    usual = replace(scene_of(0), colour="orange", gloss="satin", pixels_a_layer=8, width=9, bulge=0.7, blur=0.6)
    scenes = [
        replace(usual, seed=1, first_layer=20, wall="curved", azimuth=200, light="front", tilt=12, swing=10, roll=8),
        replace(usual, seed=2, first_layer=130, wall="flat", azimuth=0, light="front", tilt=-8, swing=-15, roll=168),
        replace(usual, seed=3, first_layer=240, wall="curved", azimuth=230, light="45 degrees", swing=0, roll=-14),
    ]
    for number, scene in enumerate(scenes, 1):
        render(beads, scene)[0].save(EXAMPLES / f"shard{number}.jpg", quality=80)


def tally(wall: StampedWall, truth: dict) -> Counter:
    """Bits are compared in order, so a miscount makes the rest wrong. So is a bit that lies off the piece.

    A highlight lies between two boundaries, so the whole wall may slide up to two layers from where it was seen.
    """
    places = np.array(truth["places"]) @ [1, 1j]
    along = (places[-1] - places[0]).conjugate()
    heights, seen = (places * along).real, (wall.places[:, 1] * along).real
    odds, seen = (wall.odds, seen) if seen[-1] > seen[0] else (-wall.odds[::-1], seen[::-1])
    numbers = np.arange(len(odds))
    start = round(np.median(np.interp(seen, heights, np.arange(len(heights))) - numbers))
    signs = dict(enumerate(2 * np.array(truth["bits"]) - 1))
    slid = [np.array([signs.get(start + slide + number, 0) for number in numbers]) for slide in range(-2, 3)]
    is_wrong = max(slid, key=lambda true: true @ np.tanh(odds)) * odds <= 0
    is_read, is_sure = odds != 0, abs(odds) >= SURE
    masks = {"read": is_read, "wrong": is_read & is_wrong, "sure": is_sure, "sure and wrong": is_sure & is_wrong}
    return Counter({name: int(mask.sum()) for name, mask in masks.items()})


def outcome(walls: list[StampedWall], identifier: str) -> str:
    try:
        named = name_part([wall.piece for wall in walls]).report.message.tobytes().hex()
    except DecodeError:
        return "refused"
    return "named" if named == identifier else "misnamed"


def measure(folder: Path) -> None:
    pieces, groups = [], {}
    for path, truth in pool(folder):
        walls = stamped_walls(np.asarray(Image.open(path).convert("L"), np.float32) / 255)
        pieces.append((walls, truth))
        counts = sum((tally(wall, truth) for wall in walls), Counter(pictures=1))
        print(path.name, truth["light"], truth["gloss"], truth["colour"], dict(counts), file=sys.stderr)
        for group in ("all", truth["light"], truth["gloss"], truth["wall"]):
            groups.setdefault(group, Counter()).update(counts)

    print("| Renders | Pictures | Bits read | Wrong | At 100 to 1 or better | Wrong |\n|---|--:|--:|--:|--:|--:|")
    for group in ("all", *LIGHTS, *ROUGHNESS, "flat", "curved"):
        counts = groups.get(group, Counter())
        read = f"{counts['read']:,} | {counts['wrong'] / max(counts['read'], 1):.1%}"
        sure = f"{counts['sure']:,} | {counts['sure and wrong'] / max(counts['sure'], 1):.2%}"
        print(f"| {group} | {counts['pictures']} | {read} | {sure} |", flush=True)

    outcomes = Counter()
    for triple in combinations(pieces, 3):
        identifier, *others = {truth["identifier"] for _, truth in triple}
        starts = sorted(truth["first_layer"] for _, truth in triple)
        if not others and np.diff(starts).min() >= LAYERS:
            outcomes[outcome([wall for walls, _ in triple for wall in walls], identifier)] += 1
    shares = ", ".join(f"{outcomes[kind]} {kind}" for kind in ("named", "refused", "misnamed"))
    print(f"\nOf {outcomes.total()} triples of one part with no layer in common: {shares}.")


if __name__ == "__main__":
    cache = Path(sys.argv[1]) if sys.argv[1:] else ROOT / sized("build/renders", "build/benchmarks/renders")
    cache.mkdir(parents=True, exist_ok=True)
    (draw_examples if "--examples" in sys.argv else measure)(cache)
