"""Unread layers, photos, and the forms in which a sheet may hold any kind of part."""

import random
from itertools import accumulate, zip_longest
from pathlib import Path

import numpy as np
import pytest
from parts import BLOCK, MESSAGE, SEARCH, layers_of, pieces_of

import potsherd
from potsherd import printing
from potsherd.media.printing.measure.measurements import SheetFile, listed_pieces

pytestmark = pytest.mark.usefixtures("cli")
SMALL = potsherd.load("block1-k32-t3-s0-u")


def pieces_in(paths):
    return list(listed_pieces([SheetFile(path, Path(path).read_bytes()) for path in paths], (), read_profile=None))


def saved(lines):
    Path("s.csv").write_text("\n".join(lines) + "\n")
    return ["s.csv"]


def stamped(count, noise, shift, seed):
    rng = np.random.default_rng(seed)
    tops = np.arange(count + 1) + shift * rng.choice((-1, 1), count + 1) + rng.normal(0, noise, count + 1)
    return (np.diff(tops) * np.linspace(194, 206, count) if noise else np.diff(tops) * 200).round().clip(1).tolist()


def cell(value, blank):
    return blank if np.isnan(value) else f"{value:g}"


def side_by_side(columns, blank):
    return [",".join(row) for row in zip_longest(*([cell(v, blank) for v in c] for c in columns), fillvalue="")]


def numbered(rows):
    return [f"{number},{row}" for number, row in enumerate(rows, 1)]


def line_tool(piece, blank):
    return [
        " ,Area,Mean,Angle,Length",
        *numbered(f"{190 + n % 9},{90 + n % 7},88,{cell(h, blank)}" for n, h in enumerate(piece)),
    ]


def point_tool(tops, blank):
    return [
        " ,Area,Mean,X,Y",
        *numbered(f"0,88,{cell(50 + 0.6 * z, blank)},{cell(2e4 - 0.8 * z, blank)}" for z in tops),
    ]


# Each form is given the pieces' values, and says how many pieces it holds.
OF_THICKNESSES = {
    "one column": (1, lambda ps, b: ["Thickness", *side_by_side(ps, b)]),
    "numbered": (1, lambda ps, b: numbered(side_by_side(ps, b))),
    "numbered X,Y": (1, lambda ps, b: ["X,Y", *numbered(side_by_side(ps, b))]),
    "line tool": (1, lambda ps, b: line_tool(ps[0], b)),
    "two columns": (2, side_by_side),
    "named columns": (3, lambda ps, b: ["foot,waist,head", *side_by_side(ps, b)]),
    "one row": (1, lambda ps, b: [",".join(cell(v, b) for v in p) for p in ps]),
    "rows": (3, lambda ps, b: [",".join([f"p{n}", *(cell(v, b) for v in p)]) for n, p in enumerate(ps)]),
    "piece column": (3, lambda ps, b: ["piece,h", *(f"p{n},{cell(v, b)}" for n, p in enumerate(ps) for v in p)]),
}
OF_BOUNDARIES = {
    "heights": (1, side_by_side),
    "numbered heights": (1, lambda ps, b: ["n,z", *numbered(side_by_side(ps, b))]),
    "columns of heights": (3, lambda ps, b: ["a,b,c", *side_by_side(ps, b)]),
    "point tool": (1, lambda ps, b: point_tool(ps[0], b)),
}


@pytest.mark.parametrize("form", OF_THICKNESSES | OF_BOUNDARIES)
@pytest.mark.parametrize(("noise", "shift"), [(0, 0), (0.002, 0), (0.04, 0), (0, 0.15), (0.04, 0.15), (0.1, 0.15)])
def test_stamped_and_plain_parts_in_every_form(form, noise, shift):
    count, write = (OF_THICKNESSES | OF_BOUNDARIES)[form]
    for seed, blank in enumerate([None, None, "", "NaN", "?", "n/a"]):
        pieces = [stamped(55 + 9 * n * (seed % 2), noise, shift, [seed, n]) for n in range(count)]
        values = [np.array(p if form in OF_THICKNESSES else [*accumulate(p, initial=0)], float) for p in pieces]
        for n, piece in enumerate(values if blank is not None else []):
            piece[20 + n] = np.nan
        found = pieces_in(saved(write(values, blank)))
        assert len(found) == count
        for piece, given in zip(found, values, strict=True):
            expected = given if form in OF_THICKNESSES else np.diff(given)
            assert piece.thicknesses == pytest.approx(expected, abs=0.2, nan_ok=True), (seed, blank)


@pytest.mark.parametrize("blank", ["", '""', "NaN", "?", "n/a", "#N/A", "-"])
def test_an_unread_layer_in_most_blocks(blank):
    cells = [f"{height}" for height in layers_of(SMALL, b"ID42", above=0)[5:-1]]
    whole = printing.decode(saved(cells), SMALL).report
    for at in (12, 36, 58, 81):
        cells[at] = blank
    found = printing.decode(saved(["Thickness", *cells]), SMALL)
    assert found.message.tobytes() == b"ID42"
    assert [(doubt.layer, doubt.read_as) for doubt in found.doubts] == [(13, ""), (37, ""), (59, ""), (82, "")]
    assert found.report.confirming_bits == whole.confirming_bits - 4


@pytest.mark.parametrize("code", [BLOCK, SEARCH], ids=["block", "search"])
def test_blanks_in_lists_spend_no_break(code):
    pieces = pieces_of(layers_of(code), (40, 55, 110), lost={1})
    pieces[0][9], pieces[1][20], pieces[2][15] = None, float("nan"), None
    found = printing.decode([*pieces, [None, None]], code)
    assert (found.message.tobytes(), found.report.within_limits, len(found.pieces)) == (MESSAGE, True, 3)


def test_many_blanks_are_filled_from_the_codeword():
    code = potsherd.design(64, 8, 0, scheme="block", oriented=False)
    layers = layers_of(code)
    for at in random.Random(1).sample(range(len(layers)), 12):
        layers[at] = None
    found = printing.decode([layers], code)
    assert (found.message.tobytes(), found.report.misfits) == (MESSAGE, ())


def test_blanks_that_hide_the_difference_between_two_messages_give_neither():
    code = potsherd.load("block1-k8-t1-s0-u")
    first = layers_of(code, b"\0")
    others = (layers_of(code, bytes([value])) for value in range(1, 256))
    hidden = ([a if a == b else None for a, b in zip(first, other, strict=True)] for other in others)
    with pytest.raises(potsherd.DecodeError):
        printing.decode([min(hidden, key=lambda layers: layers.count(None))], code)


def test_an_empty_line_may_be_only_a_gap():
    cells = [f"{height}" for height in layers_of(SMALL, b"ID42")]
    for at in (100, 71, 50, 20):
        cells.insert(at, "")
    found = printing.decode(saved(cells), SMALL)
    assert (found.message.tobytes(), found.doubts) == (b"ID42", ())


def test_a_blank_last_length_and_a_summary_leave_one_piece():
    lines = line_tool([*stamped(40, 0.04, 0.15, 0), np.nan], "")
    for summary in ([], [f"{word},190,90,88,200" for word in ("Mean", "SD", "Min", "Max")]):
        assert [len(piece.thicknesses) for piece in pieces_in(saved(lines + summary))] == [40]


@pytest.mark.parametrize(
    ("cuts", "photo"),
    [((), "photo{shot}.tif"), ((), "{shot}th view.png"), ((75,), "piece{piece}_{shot}.tif:0001-0002")],
)
def test_a_piece_may_span_photos_at_several_scales(cuts, photo):
    rows = [
        f"{photo.format(piece=number, shot=at // 20)},88,{height * (100 + 60 * (at // 20 % 2)):.2f}"
        for number, piece in enumerate(pieces_of(layers_of(SMALL, b"ID42", above=5), cuts))
        for at, height in enumerate(piece)
    ]
    rows[19] = rows[19].rpartition(",")[0] + ","
    found = printing.decode(saved([" ,Label,Angle,Length", *numbered(rows)]), SMALL)
    assert (found.message.tobytes(), len(found.pieces)) == (b"ID42", len(cuts) + 1)


@pytest.mark.parametrize("heading", ["X,Y", "X0,Y0", ""])
@pytest.mark.parametrize("pixel", [1, 1 / 153])
def test_a_profile_without_telling_headings(heading, pixel):
    edges = np.cumsum([0, *layers_of(SMALL, b"ID42")]) * 50
    pixels = np.arange(int(edges[-1]) + 1)
    grey = 195 - 120 * np.exp(-((pixels[:, None] - edges) ** 2) / 1.5).sum(axis=1)
    rows = [f"{x * pixel:.3f},{y:.0f}" for x, y in zip(pixels, grey, strict=True)]
    assert printing.decode(saved([heading, *rows]), SMALL).message.tobytes() == b"ID42"
