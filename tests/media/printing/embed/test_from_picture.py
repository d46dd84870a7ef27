import numpy as np
import pytest
from parts import BLOCK, MESSAGE, layers_of, pieces_of
from walls import wall

from potsherd import printing
from potsherd.media.printing.embed.from_picture import embedded_walls


def picture(piece, **options):
    return wall(np.cumsum([0, *piece]) / 0.2, pitch=10, **options)


@pytest.mark.parametrize("gloss", [None, 0.5, 0.3])
def test_a_part_is_named_from_walls_that_curve_and_recede(gloss):
    walls = []
    for number, piece in enumerate(pieces_of(layers_of(BLOCK), (70, 140))):
        (found,) = embedded_walls(picture(piece, degrees=25 + 100 * number, gloss=gloss, bend=0.2, recede=0.25))
        assert found.places.shape == (len(found.thicknesses) + 1, 3)
        assert abs(len(found.thicknesses) - len(piece)) <= 4
        walls.append(found.thicknesses)
    assert printing.decode(walls, BLOCK).message.tobytes() == MESSAGE
