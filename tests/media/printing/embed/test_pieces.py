import json
import random
import re
from contextlib import suppress
from itertools import accumulate, combinations, pairwise, product, zip_longest
from pathlib import Path

import numpy as np
import pytest
from parts import BLOCK, MESSAGE, SEARCH, layers_of, pieces_of

import potsherd
from potsherd import printing
from potsherd.channel.fragments import Fragment
from potsherd.codes.answer import answer
from potsherd.codes.readings import as_given
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
both_schemes = pytest.mark.parametrize("code", [BLOCK, SEARCH], ids=["block", "search"])


def usual_pieces(code):
    return pieces_of(layers_of(code), (40, 55, 110), lost={1})


def thicknesses(piece):
    return "".join(f"{height:.4f}\n" for height in piece)


def line_tool(piece):
    rows = [f"{n},{int(h * 800) + 1},{90 + n % 7 * 3.1:.3f},61,140,-88.7,{h * 800:.3f}" for n, h in enumerate(piece, 1)]
    return "\n".join([" ,Area,Mean,Min,Max,Angle,Length", *rows])


def point_tool(piece):
    along = accumulate(piece, initial=0)
    rows = [f"{n},0,88,88,88,{50 + 480 * at:.3f},{9000 - 640 * at:.3f}" for n, at in enumerate(along, 1)]
    return "\n".join([" ,Area,Mean,Min,Max,X,Y", *rows])


def plot_profile(piece, margin=0.05):
    """Each layer is a bright bead between dark grooves, under uneven light."""
    edges = np.cumsum([margin, *piece]) * 150
    pixels = np.arange(int(edges[-1] + margin * 150) + 1)
    grooves = np.exp(-((pixels[:, None] - edges) ** 2) / 18).sum(axis=1)
    grey = 170 + 25 * np.sin(pixels / 300) - 70 * grooves + np.random.default_rng(0).normal(0, 3, len(pixels))
    return "Distance_(pixels),Gray_Value\n" + "".join(f"{x},{y:.3f}\n" for x, y in zip(pixels, grey, strict=True))


SAVED_AS = {
    "clean": str.encode,
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "European": lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "columns swapped": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in text.split("\n")).encode(),
    "units row": lambda text: text.replace("\n", "\n-,(px)\n", "," in text).encode(),
    "titled": lambda text: ("Stück 3, 12 May\n\n" + text.replace("\n", "\n\n", 9)).encode("utf-16"),
}


def decoded(texts, code=BLOCK, save=str.encode, **options):
    for number, text in enumerate(texts):
        Path(f"{number}.csv").write_bytes(save(text))
    return printing.decode([f"{number}.csv" for number in range(len(texts))], code, **options)


@both_schemes
@pytest.mark.parametrize("form", [thicknesses, line_tool, point_tool, plot_profile])
@pytest.mark.parametrize("saved", SAVED_AS)
def test_every_form_however_it_was_saved(code, form, saved):
    found = decoded([form(piece) for piece in usual_pieces(code)], code, SAVED_AS[saved])
    assert found.message.tobytes() == MESSAGE
    assert found.report.within_limits
    assert sorted((place.start, place.stop) for place in found.report.placements) == [
        (0, 34),
        (51, 104),
        (106, code.length),
    ]


@both_schemes
def test_each_piece_in_its_own_unit(code):
    first, second, third = usual_pieces(code)
    cells = "".join(f"{height * 1000:.0f} µm\n" if n % 2 else f"{height:.3f}mm\n" for n, height in enumerate(first))
    assert decoded([cells, thicknesses(second), line_tool(third)], code).message.tobytes() == MESSAGE


def test_one_sheet_with_a_column_for_each_piece():
    rows = zip_longest(*([f"{height:.3f}" for height in piece] for piece in usual_pieces(BLOCK)), fillvalue="")
    sheet = "Nr;Fuß;Mitte;Kopf\n" + "".join(f"{n};{';'.join(row)}\n" for n, row in enumerate(rows, 1))
    found = decoded([sheet])
    assert (found.message.tobytes(), found.pieces[0]) == (MESSAGE, "0.csv, Fuß")


def test_other_layouts_of_one_sheet():
    pieces = [[f"{height:.3f}" for height in piece] for piece in usual_pieces(BLOCK)]
    rows = [f"{number},{at},{cell}" for number, piece in enumerate(pieces, 1) for at, cell in enumerate(piece, 1)]
    for lines in (
        [",".join(piece) for piece in pieces],
        [";".join([f"piece {number}", *piece]) for number, piece in enumerate(pieces)],
        ["piece,layer,thickness", *rows],
        ["X,Y,Z", *map(",".join, zip_longest(*pieces, fillvalue=""))],
    ):
        found = decoded(["\n".join(lines)])
        assert (found.message.tobytes(), len(found.pieces)) == (MESSAGE, 3)


@pytest.mark.parametrize("margin", [0, 0.24, 1])
def test_a_profile_may_run_past_the_piece_and_have_rounded_distances(margin):
    pieces = pieces_of(layers_of(BLOCK), (14, 30, 110), lost={1})
    texts = [plot_profile(piece, margin) for piece in pieces]
    texts = [re.sub(r"(?m)^\d+", lambda pixel: f"{int(pixel[0]) / 3810:.3f}", text) for text in texts]
    assert decoded(texts).report.within_limits


def test_a_profile_of_very_unequal_heights():
    layers = [0.08 if height < 0.15 else 0.28 for height in layers_of(BLOCK)]
    assert decoded([plot_profile(piece) for piece in pieces_of(layers, (90, 170))]).message.tobytes() == MESSAGE


@both_schemes
def test_a_missed_boundary_is_found_or_named(code):
    for at in range(60, 68):
        layers = layers_of(code)
        layers[at : at + 2] = [sum(layers[at : at + 2])]
        found = printing.decode([layers[:40], layers[40:]], code)
        assert (found.message.tobytes(), found.doubts[0].layer) == (MESSAGE, at - 39)
    with pytest.raises(potsherd.DecodeError, match="again: piece 1 layer 28"):
        printing.decode([layers[40:99]], code)


@pytest.mark.parametrize("name", ["block1-k32-t1-s0-u", "block1-k32-t2-s0-u", "search1-k32-t1-s0-u"])
@pytest.mark.parametrize(("first", "torn"), [(0.2, 0), (0.2, 1), (0.3, 1)])
def test_one_break_at_any_height(name, first, torn):
    layers = [first, *layers_of(code := potsherd.load(name), b"ID42", above=10)[1:]]
    for cut in range(2, len(layers) - 2):
        assert printing.decode([layers[: cut - torn], layers[cut + torn :]], code).message.tobytes() == b"ID42", cut


def test_an_ambiguous_column_is_named():
    sheet = "foo,bar\n" + "".join(f"{20 + n % 3},{height}\n" for n, height in enumerate(layers_of(BLOCK)))
    with pytest.raises(potsherd.InputError, match=r"'foo' and 'bar'.*--column"):
        decoded([sheet])
    assert decoded([sheet], columns=["bar"]).message.tobytes() == MESSAGE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no measurements"),
        ("1\n2\n3\n4\n5\n", "only row numbers"),
        ("0.12\n" * 9 + "0.l2\n" + "0.2\n" * 9, "line 10, column 1: '0.l2'"),
        ("0.12\n0.2\n-0.2\n0.12\n", "line 3.*no thickness"),
        (" ,Angle,Length\n1,90,#DIV/0!\n2,90,48\n3,90,80\n", "line 2, column 3"),
        ("PK\3\4", "workbook"),
    ],
)
def test_bad_sheets_are_named(text, cause):
    with pytest.raises(potsherd.InputError, match=cause):
        decoded([text])


@both_schemes
def test_a_doubtful_layer_is_tried_both_ways(code):
    layers = layers_of(code)
    layers[70] = 0.159 if layers[70] == 0.2 else 0.161
    found = printing.decode([layers[:40], layers[40:]], code)
    assert found.message.tobytes() == MESSAGE
    assert [(doubt.piece, doubt.layer) for doubt in found.doubts] == [(1, 31)]


@both_schemes
def test_pieces_with_one_height_or_none_left(code):
    layers = layers_of(code, above=60)
    for cuts, lost in (((2, 60, len(layers) - 30), ()), ((50, 66, 68), {1})):
        assert printing.decode(pieces_of(layers, cuts, lost), code).message.tobytes() == MESSAGE


@pytest.mark.parametrize(("bits", "breaks", "loss"), [(30, 1, 0), (60, 1, 40), (16, 2, 0)])
def test_block_codes_survive_every_attack_with_missing_layers(bits, breaks, loss):
    code = potsherd.design(bits, breaks, loss, scheme="block", oriented=False)
    message = ("101100" * 10)[:bits]
    assert code._symbols.erasure.needed > 1
    word, rng = code.encode(message), random.Random(0)
    for cuts in combinations(range(1, code.length), breaks):
        parts = [word[start:stop] for start, stop in pairwise((0, *cuts, code.length))]
        for kept in [parts] + [[p for p in parts if p is not gone] for gone in parts if len(gone) <= loss]:
            choices = list(product((0, 1), repeat=2 * len(kept)))
            for chips in choices if breaks == 1 else [choices[-1], rng.choice(choices)]:
                heap = [part[chips[2 * n] : len(part) - chips[2 * n + 1]] for n, part in enumerate(kept)]
                heap = [part[:: rng.choice((1, -1))] for part in heap]
                if all(heap):
                    chipped = as_given([Fragment(bits, chip=1) for bits in heap])
                    assert answer(code, chipped, silent).evidence.message.to01() == message, (cuts, chips)


@both_schemes
def test_noise_and_mixed_parts_never_give_a_wrong_answer(code):
    rng, named = random.Random(1), 0
    for seed, noise in enumerate([0.004] * 6 + [0.015, 0.02, 0.03, 0.1]):
        messages, cuts = [rng.randbytes(8), rng.randbytes(8)], sorted(rng.sample(range(9, code.length), 2))
        heaps = [pieces_of(layers_of(code, message), cuts, noise=noise, seed=seed) for message in messages]
        with suppress(potsherd.DecodeError):
            pieces = heaps[0] if noise > 0.01 else [rng.choice(pair) for pair in zip(*heaps, strict=True)]
            assert printing.decode(pieces, code).message.tobytes() in messages
            named += 1
    assert named
    with pytest.raises(potsherd.DecodeError, match="two different messages"):
        printing.decode([layers_of(code, message) for message in messages], code)


def test_the_command_line(cli):
    decoded([line_tool(piece) for piece in usual_pieces(BLOCK)])
    data = json.loads(cli(f"print decode 0.csv 1.csv 2.csv --code {BLOCK.name} --json --plot p.png").out)
    assert (data["message"], len(data["placements"])) == (MESSAGE.hex(), 3)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert cli(f"print decode 0.csv --code {BLOCK.name}").status == 1
