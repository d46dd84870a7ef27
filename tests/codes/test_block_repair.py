"""What the block scheme tries once its proved candidate has failed."""

import random
from collections import defaultdict

import pytest
from bitarray import bitarray
from support import all_words, random_bits

import potsherd
from potsherd.channel.budget import Budget
from potsherd.channel.fragments import Fragment, distinct
from potsherd.codes.answer import answer
from potsherd.codes.readings import as_given
from potsherd.progress import silent

CODE, SIZE = potsherd.load("block1-k128-t4-s32"), 32
MESSAGE = random_bits(random.Random(1), 128)
WORD = CODE.encode(MESSAGE)


def recover_chipped(code, heap, chip=1):
    return answer(code, as_given([Fragment(bits, chip=chip) for bits in heap]), silent).report()


def with_a_wrong_symbol(word, index):
    """One misread bit, which leaves the block well formed and its index as it was."""
    for offset in range(index * SIZE, (index + 1) * SIZE):
        misread = word.copy()
        misread.invert(offset)
        if [block.number for block in CODE._framer.read([misread[index * SIZE :][:SIZE]])[0]] == [index]:
            return misread, offset
    return None


def test_blocks_are_joined_across_cuts():
    heap = potsherd.Attack(tuple(range(48, 320, 64))).apply(WORD)  # five whole blocks are left, and six are needed
    report = CODE.recover(heap)
    assert (report.message, report.confirmed, report.within_limits) == (MESSAGE, True, False)


def test_no_repair_is_tried_once_the_budget_is_spent():
    pieces = distinct([Fragment(bits) for bits in potsherd.Attack(tuple(range(48, 320, 64))).apply(WORD)], True)
    assert next(CODE._solve(pieces, Budget(10**6), silent)).message == MESSAGE
    with pytest.raises(potsherd.DecodeError, match="5 whole blocks"):
        next(CODE._solve(pieces, Budget(0), silent))


def test_broken_blocks_show_which_whole_one_is_wrong():
    """With one whole block to spare, the erasure code sees that one is wrong, but not which."""
    rng, hits = random.Random(2), 0
    for _ in range(12):
        message = random_bits(rng, 128)
        if found := with_a_wrong_symbol(CODE.encode(message), rng.randrange(3, 9)):
            word, offset = found
            hits += 1
            report = CODE.recover([*(word[at + 1 : at + SIZE] for at in (0, SIZE, 2 * SIZE)), word[3 * SIZE :]])
            assert (report.message, report.misfits) == (message, (3,))
            assert report.placements[-1].misread == (offset,)
    assert hits >= 6


def test_a_chipped_block_that_reads_as_two_messages_is_refused():
    code, size = potsherd.load("block1-k8-t1-s16-u"), 18
    assert code.length == 2 * size  # so either block alone is within the limits
    senders = defaultdict(set)
    for message in all_words(8):
        word = code.encode(message)
        for piece in (word[1 : size - 1], word[size + 1 : -1]):
            senders[min(piece, piece[::-1]).to01()].add(message)
    for piece, messages in senders.items():
        if len(messages) == 1:
            assert {recover_chipped(code, [bitarray(piece)]).message.to01()} == messages
        else:
            with pytest.raises(potsherd.DecodeError, match="two different messages"):
                recover_chipped(code, [bitarray(piece)])
    assert sum(len(messages) > 1 for messages in senders.values()) > 20


@pytest.mark.parametrize("chip", [1, 2, 3])
def test_blocks_place_their_piece_whatever_its_chip(chip):
    code = potsherd.load("block1-k128-t4-s32-u")
    word = code.encode(MESSAGE)
    heap = [word[:100], word[100:][::-1]]
    assert recover_chipped(code, heap, chip) == code.recover(heap)


def test_a_tiny_piece_may_be_chipped_away_whole():
    code = potsherd.load("block1-k128-t1-s0-u")
    word = code.encode(MESSAGE)
    assert recover_chipped(code, [word[3:]]).within_limits
    with pytest.raises(potsherd.DecodeError, match="past the limits"):
        recover_chipped(code, [word[code._layout.block_bits - 1 :]])
