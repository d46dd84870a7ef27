"""Parts that are too short to name themselves, and that a register can still name."""

import random

import numpy as np
import pytest
from stamp_checks import stamp
from towers import tower

from potsherd import DecodeError, InputError
from potsherd.media.printing.stamp.decoder import measured_piece, name_part
from potsherd.media.printing.stamp.layer_budget import FEWEST_WITH_REGISTER, LARGE_REGISTER
from potsherd.media.printing.stamp.options import StampOptions

IDENTIFIER = bytes.fromhex("00c0ffee12345678")
REGISTERED = {"options": StampOptions(has_register=True), "require_nameable": True}


def named_in_a_large_register(tops, identifier):
    """One identifier of a million has a millionth of the register's weight."""
    piece = measured_piece(np.diff(tops))
    return name_part([piece], [identifier], share=1 / LARGE_REGISTER).report.message.tobytes()


@pytest.mark.parametrize("layers", [77, 80, 120])
def test_a_register_names_a_short_part_that_lost_all_that_may_be_missing(layers):
    identifier = random.Random(layers).randbytes(8)
    stamped, found = stamp(tower(layers), identifier, **REGISTERED)
    tops = [float(line.split()[1][1:]) for line in stamped.decode().splitlines() if line.startswith("G1 Z")][4:-1]
    assert found.layers_needed <= found.stamped_layers == len(tops)
    left = len(tops) - found.most_missing
    for first in {0, found.most_missing // 2, found.most_missing}:
        assert named_in_a_large_register(tops[first : first + left], identifier) == identifier
    with pytest.raises(DecodeError):
        named_in_a_large_register(tops[: left - 3], identifier)


def test_a_part_that_names_itself_does_not_depend_on_the_register():
    assert stamp(tower(150), IDENTIFIER, **REGISTERED)[1].most_missing is None


def test_a_refusal_suggests_a_register_only_where_one_would_do():
    fewest = FEWEST_WITH_REGISTER + 5
    with pytest.raises(InputError, match=f"Try --register, with which {fewest} layers"):
        stamp(tower(fewest), IDENTIFIER, require_nameable=True)
    with pytest.raises(InputError, match="Try thinner layers"):
        stamp(tower(fewest - 1), IDENTIFIER, require_nameable=True)
    with pytest.raises(InputError, match=f"even with the register it needs {fewest} "):
        stamp(tower(fewest - 1), IDENTIFIER, **REGISTERED)
