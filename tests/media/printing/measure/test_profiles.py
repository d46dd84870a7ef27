from pathlib import Path

import numpy as np
import pytest
from parts import BLOCK, MESSAGE, layers_of, pieces_of
from walls import stamped_tops

import potsherd
from potsherd import printing

pytestmark = pytest.mark.usefixtures("cli")
LIGHTS = {
    "grooves": lambda layer: np.sin(np.pi * (layer % 1)),
    "gloss": lambda layer: np.exp(-(((layer % 1 - 0.5) / 0.15) ** 2)),
    "shadows": lambda layer: layer % 1,
    "steps": lambda layer: layer // 1 % 2,
}


def saved(name, grey):
    Path(name).write_text("Distance_(pixels),Gray_Value\n" + "".join(f"{x},{y:.2f}\n" for x, y in enumerate(grey)))
    return name


def profile(tops, pixels_a_layer, light):
    """`tops` is in layers. The scale drifts by a tenth, and each pixel is the mean of four points."""
    along = np.linspace(0, 1, 4 * int(pixels_a_layer * (np.ptp(tops) + 1)))
    heights = tops[0] - 0.5 + (np.ptp(tops) + 1) * (along + 0.05 * along * (1 - along))
    shade = LIGHTS[light](np.interp(heights, [tops[0] - 1, *tops, tops[-1] + 1], np.arange(len(tops) + 2)))
    grey = 60 + 100 * shade.reshape(-1, 4).mean(axis=1)
    return grey + np.random.default_rng(0).normal(0, 3, len(grey))


def embedded_profiles(pixels_a_layer, light):
    pieces = enumerate(pieces_of(layers_of(BLOCK), (90,)))
    return [saved(f"{n}.csv", profile(np.cumsum([0, *piece]) / 0.2, pixels_a_layer, light)) for n, piece in pieces]


@pytest.mark.parametrize(("light", "pixels_a_layer"), [("grooves", 8), ("gloss", 15), ("shadows", 70), ("steps", 20)])
def test_an_embedded_part_in_any_light(light, pixels_a_layer):
    assert printing.decode(embedded_profiles(pixels_a_layer, light), BLOCK).message.tobytes() == MESSAGE


@pytest.mark.parametrize(("light", "pixels_a_layer"), [("grooves", 6), ("gloss", 15), ("shadows", 70)])
def test_a_stamped_part_needs_no_code(light, pixels_a_layer):
    walls = [stamped_tops(MESSAGE, first, 90)[0] for first in (10, 150, 300)]
    files = [saved(f"{n}.csv", profile(tops, pixels_a_layer, light)[:: (-1) ** n]) for n, tops in enumerate(walls)]
    assert printing.decode(files).message.tobytes() == MESSAGE


def test_a_plain_wall_has_no_stamp():
    with pytest.raises(potsherd.DecodeError, match=r"no stamp found in 1 piece with (99|10.) layers"):
        printing.decode([saved("plain.csv", profile(np.arange(102), 9, "grooves"))])


def test_an_embedded_part_without_its_code_is_refused():
    with pytest.raises(potsherd.DecodeError):
        printing.decode(embedded_profiles(10, "grooves"))


@pytest.mark.parametrize("code", [None, BLOCK])
@pytest.mark.parametrize(
    "grey",
    [np.zeros(300), np.full(8, 90), np.linspace(20, 200, 500), np.random.default_rng(0).normal(120, 4, 600)],
    ids=["black", "short", "slope", "noise"],
)
def test_a_line_with_no_layers_gets_advice(code, grey):
    with pytest.raises(potsherd.InputError, match=r"shows no layers\. Light the piece from the front"):
        printing.decode([saved("blank.csv", grey)], code)


def test_the_rims_of_flat_grooves_are_not_boundaries():
    pieces = enumerate(pieces_of(layers_of(BLOCK), (90,)))
    edges = {number: 100 * np.cumsum([0.1, *piece]) for number, piece in pieces}
    grooves = {n: abs(np.arange(at[-1] + 10)[:, None] - at).min(axis=1) < 2.5 for n, at in edges.items()}
    files = [saved(f"{number}.csv", 200 - 150 * is_groove) for number, is_groove in grooves.items()]
    assert printing.decode(files, BLOCK).message.tobytes() == MESSAGE
