"""Rewrites blocks of G-code to a plan, changing as few bytes as it can."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.engine import kernel
from potsherd.media.printing.gcode.dialects import Feature, Kind, command_of
from potsherd.media.printing.gcode.interpreter import Block, before, refusal, running
from potsherd.wording import printable

from . import beads
from .plan import Plan
from .printer_limits import is_on

_E_STEP = 1e-5
_LAST_NUMBER = re.compile(rb"[-+]?[\d.]+(?=\s*\Z)")


class Rewritten(NamedTuple):
    text: bytes
    added_before: Array
    """For each line that was added, the line of the block that it precedes."""
    prints: Array
    scales: Array


def _number(value: float) -> bytes:
    return (b"%.7f" % (round(value, 7) + 0.0)).rstrip(b"0").rstrip(b".")


class Rewriter:
    def __init__(self, plan: Plan, allow: Collection[str], name: str) -> None:
        self._plan, self._name = plan, name
        self._allowed = {command_of(each.encode()) for each in allow}
        self._highest = np.maximum.accumulate(plan.survey.runs["z"])
        self._drift = 0.0
        """How far E has come to differ from the original's."""
        self._feed = self._original_feed = np.nan
        self._last_kind = 0

    def rewrite(self, block: Block) -> Rewritten:
        lines, errands = block.lines, self._plan.survey.errands
        errand = np.searchsorted(errands[:, 0], lines, side="right") - 1
        on_errand = (errand >= 0) & (lines < errands[errand, 1])
        leaves = on_errand & (lines == errands[errand, 0])
        in_body = (lines >= self._plan.body_start) & (lines < errands[-1, 0])
        prints = block.extrudes & in_body & ~on_errand
        self._refuse_the_unknown(block, in_body, prints)

        scales = beads.scales(self._plan, block, prints)
        e, e_restored = self._new_e(block, scales, leaves)
        feed, feed_restored = self._new_feed(block, scales, leaves)
        text = kernel.edit_moves(block.text, np.column_stack([self._new_z(block, on_errand), e, feed]).tobytes())

        added = [(at, b"G92 E" + _number(block.e_before[at])) for at in e_restored]
        added += [(at, b"G1 F" + _number(original)) for at, original in feed_restored]
        text = _spliced(text, added, self._new_comments(block, in_body))
        return Rewritten(text, np.array(sorted(at for at, _ in added), int), prints, scales)

    def _refuse_the_unknown(self, block: Block, in_body: Array, prints: Array) -> None:
        for at in np.flatnonzero(in_body & np.isin(block.kind, [Kind.UNKNOWN, Kind.HOME, Kind.UNREADABLE])).tolist():
            command = command_of(block.line(at))
            if block.kind[at] == Kind.UNREADABLE:
                reason = (
                    f"{block.shown(at)} is not understood. Between layers, a move may have only X, Y, Z, E, F, I, J, R "
                    "and P, each once, and a right checksum if any, and G92 may set only E"
                )
                raise refusal(self._name, block.first_line + at, reason)
            if command not in self._allowed:
                reason = (
                    f"{block.shown(at)} is not a command known to be safe between stamped layers. If it leaves the "
                    f"position and the modes as it found them, vouch for it with --allow {printable(command[:60])}"
                )
                raise refusal(self._name, block.first_line + at, reason).with_details(command=command)

        is_e_in_doubt = is_on(self._plan.settings, "use_relative_e_distances") & ~block.is_relative_e
        faults = {
            "prints by relative moves (G91), which cannot be stamped": block.modes.g91,
            "prints before any feed rate is set": np.isnan(block.feed),
            "has relative E by the slicer's settings, but no M83 is in force. Add one to the start code": is_e_in_doubt,
        }
        for fault, is_at_fault in faults.items():
            if (found := np.flatnonzero(prints & is_at_fault)).size:
                raise refusal(self._name, block.first_line + found[0], f"{block.shown(found[0])} {fault}")

    def _new_z(self, block: Block, on_errand: Array) -> Array:
        """On an errand, a Z is the machine's own and stays, unless it is at a layer that the nozzle could touch."""
        at = np.flatnonzero(block.has("Z") & ~block.modes.g91 & (block.lines >= self._plan.body_start))
        z, lines, runs = block.words["Z"][at], block.lines[at], self._plan.survey.runs
        earlier = np.maximum(np.searchsorted(runs["first"], lines) - 1, 0)
        later = np.minimum(np.searchsorted(runs["last"], lines), len(runs) - 1)
        layers_above = (z - [runs["z"][earlier], runs["z"][later], self._highest[earlier]]) / self._plan.layer_height
        is_at_a_layer = ((layers_above > -1.01) & (layers_above < 0.49)).any(axis=0)

        lift = np.where(~on_errand[at] | is_at_a_layer, self._plan.lift(z), 0)
        new = np.full(len(on_errand), np.nan)
        new[at] = np.where(lift != 0, z + lift, np.nan)
        return new

    def _new_e(self, block: Block, scales: Array, leaves: Array) -> tuple[Array, list[int]]:
        """Also gives the lines before which the original E must be restored."""
        change = np.trunc(block.filament * (scales - 1) / _E_STEP + 1e-4 * np.sign(scales - 1)) * _E_STEP
        restores = leaves & (~block.is_relative_e | (block.lines <= self._plan.survey.last_absolute_e))
        # A retraction that starts from the original E does what it did, whether it is taken as relative or absolute.
        restores |= block.has_disputed_e & ~block.extrudes & self._can_be_absolute(block)
        drift = running(restores | (block.kind == Kind.SET_E), np.zeros(len(change)), change, self._drift).round(5)
        restores &= before(drift, self._drift) != 0
        self._drift = drift[-1]
        difference = np.where(block.is_relative_e, change, drift)
        return np.where(difference != 0, block.words["E"] + difference, np.nan), np.flatnonzero(restores).tolist()

    def _can_be_absolute(self, block: Block) -> Array:
        """Whether a firmware that can print this file takes E as absolute."""
        absolute: Array = ~np.all([each.is_e_relative(block.modes) for each in self._plan.firmwares], axis=0)
        return absolute

    def _new_feed(self, block: Block, scales: Array, leaves: Array) -> tuple[Array, list[tuple[int, float]]]:
        """A thicker bead is slowed to its old flow. Also gives each line before which F is restored, and to what."""
        original = before(block.feed, self._original_feed)
        slowed = np.floor(block.feed / scales * 10) / 10
        wanted = np.where(block.shape > 0, np.where(scales > 1, slowed, block.feed), original)
        at = np.flatnonzero((block.shape > 0) | leaves)
        in_force = before(wanted[at], self._feed)[: len(at)]
        restores = at[leaves[at] & (in_force < original[at])]
        in_force = np.where(leaves[at], original[at], in_force)
        if at.size:
            self._feed = wanted[at[-1]]
        self._original_feed = block.feed[-1]

        unedited = np.where(block.words["F"][at] > 0, block.words["F"][at], in_force)
        edited = at[(block.shape[at] > 0) & (wanted[at] != unedited)]
        new = np.full(len(scales), np.nan)
        new[edited] = wanted[edited]
        return new, list(zip(restores.tolist(), original[restores].tolist(), strict=True))

    def _new_comments(self, block: Block, in_body: Array) -> list[tuple[int, float]]:
        """The lines that state a layer's Z or a bead's height, with their new numbers."""
        plan, kind = self._plan, block.kind
        follows_z = before(kind, self._last_kind) == Kind.Z_COMMENT
        self._last_kind = kind[-1]
        is_bare_z = (kind == Kind.BARE_NUMBER) & (np.abs(block.value - block.stated_z) < 1e-4)
        z_lines = np.flatnonzero(in_body & ((kind == Kind.Z_COMMENT) | is_bare_z))
        new_z = block.value[z_lines] + plan.lift(block.value[z_lines] + plan.survey.z_offset)

        is_kept = np.isin(block.feature, [Feature.BRIDGE, Feature.IRONING]) & ~follows_z
        is_height = (kind == Kind.HEIGHT_COMMENT) & (block.value > 0) & ~np.isnan(block.stated_z)
        height_lines = np.flatnonzero(in_body & is_height & ~is_kept)
        heights = block.value[height_lines]
        new_heights = heights * beads.growth(plan, block.stated_z[height_lines] + plan.survey.z_offset, heights)

        at, new = np.append(z_lines, height_lines), np.append(new_z, new_heights)
        is_changed = np.abs(new - block.value[at]) > 5e-5
        return list(zip(at[is_changed].tolist(), new[is_changed].round(4).tolist(), strict=True))


def _spliced(text: bytes, added: list[tuple[int, bytes]], comments: list[tuple[int, float]]) -> bytes:
    """An added line has no line number, so that the numbers of the others stay in sequence."""
    starts = np.concatenate([[0], np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1, [len(text)]])
    newline = b"\r\n" if text[: starts[1]].endswith(b"\r\n") else b"\n"
    edits = [(starts[at], starts[at], line + newline) for at, line in added]
    for at, value in comments:
        if number := _LAST_NUMBER.search(text, starts[at], starts[at + 1]):
            edits.append((*number.span(), _number(value)))
    pieces, copied = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [text[copied:start], new]
        copied = end
    return b"".join([*pieces, text[copied:]])
