"""Finding layers in a picture, and reading a stamp from them."""

import numpy as np
import pytest
from walls import agreement, stamped_tops, wall

from potsherd.media.printing.stamp.decoder import name_part
from potsherd.media.printing.stamp.from_picture import stamped_walls

IDENTIFIER = bytes.fromhex("0123456789abcdef")


@pytest.mark.parametrize(
    "view",
    [
        {},
        {"pitch": 5.5, "degrees": 90},
        {"pitch": 13, "degrees": 33, "bend": 0.5},
        {"degrees": 200, "recede": 0.25},
        {"degrees": 140, "gloss": 0.5, "pitch": 10},
        {"degrees": 75, "gloss": 0.7, "pitch": 10},
    ],
    ids=str,
)
def test_a_wall_is_read_at_any_angle_scale_and_finish(view):
    tops, bits = stamped_tops(IDENTIFIER, 100, 80)
    (seen,) = stamped_walls(wall(tops, **view))
    towards = agreement(seen.odds, bits)
    assert (towards > 1).mean() > 0.9
    assert (towards < -1).sum() <= 1
    assert seen.pitch == pytest.approx(view.get("pitch", 8), rel=0.08)


def test_one_scan_may_hold_several_pieces():
    pieces = [stamped_tops(IDENTIFIER, first, 65)[0] for first in (20, 200, 400)]
    scan = np.hstack([wall(tops, 7, degrees, size=560) for tops, degrees in zip(pieces, (0, 0, 60), strict=True)])
    found = name_part([seen.piece for seen in stamped_walls(scan)]).report
    assert (found.message.tobytes(), len(found.placements)) == (IDENTIFIER, 3)


def test_a_smudge_leaves_layers_unread_and_shifts_nothing():
    tops, bits = stamped_tops(IDENTIFIER, 0, 90)
    picture = wall(tops)
    picture[430:470] = picture[430:470].mean(axis=0)
    towards = agreement(max(stamped_walls(picture), key=lambda seen: len(seen.odds)).odds, bits)
    assert 75 < (towards > 1).sum() < 88
    assert not (towards < -4).any()


def test_a_plain_wall_with_two_edges_to_a_layer_shows_no_stamp():
    rng = np.random.default_rng(0)
    steps = np.repeat([[0.2, 0.2, 0.2, 0.4, 0.4, 0.4, 0.6, 0.6, 0.6, 0.6]], 80, axis=0)
    steps[:, 3:6] += rng.normal(0, 0.02, (80, 1))
    picture = (steps.reshape(-1, 1) + rng.normal(0, 0.01, (800, 300))).astype(np.float32)
    (seen,) = stamped_walls(picture)
    assert abs(seen.odds).max() < 4


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (70, 70), (400, 400)])
def test_noise_and_blank_pictures_have_no_walls(shape):
    noise = np.random.default_rng(0).random(shape, np.float32)
    assert stamped_walls(noise) == stamped_walls(np.zeros(shape, np.float32)) == []


def test_a_wall_whose_every_other_layer_is_darker_keeps_its_own_pitch():
    tops, bits = stamped_tops(IDENTIFIER, 0, 90)
    picture = wall(tops, pitch=6)
    picture *= 1 + 0.12 * np.sin(np.pi * np.arange(len(picture), dtype=np.float32) / 6)[:, None]
    best = max((agreement(seen.odds, bits) for seen in stamped_walls(picture)), key=np.sum)
    assert (best > 1).mean() > 0.8
