"""Rewrites chunks of G-code to a plan, changing as few bytes as it can."""

import re
from collections.abc import Collection
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.engine import kernel
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.dialects import Feature, Kind, command_of
from potsherd.media.printing.gcode.interpreter import Trace
from potsherd.media.printing.gcode.modal import before, running
from potsherd.media.printing.gcode.settings import is_on

from . import beads
from .plan import StampPlan
from .unknown_commands import unknown_refusal

_E_STEP = 1e-5
_LAST_NUMBER = re.compile(rb"[-+]?[\d.]+(?=\s*\Z)")
_Z_WORD = re.compile(rb"[^;*]*?[Zz]([-+]?[\d.]+)(?:[^;*]*\*(\d{1,3}))?")


class Rewritten(NamedTuple):
    text: bytes
    prints: Array
    scales: Array


def _number(value: float) -> bytes:
    return (b"%.7f" % (round(value, 7) + 0.0)).rstrip(b"0").rstrip(b".")


class Rewriter:
    def __init__(self, plan: StampPlan, allow: Collection[str], name: str) -> None:
        self._plan, self._name = plan, name
        self._allowed = {command_of(each.encode()) for each in allow}
        self._highest = np.maximum.accumulate(plan.toolpath.runs["z"])
        self._drift = 0.0
        """How far E has come to differ from the original's."""
        self._feed = self._original_feed = np.nan
        self._last_kind = 0

    def rewrite(self, trace: Trace) -> Rewritten:
        lines, service_moves = trace.lines, self._plan.toolpath.service_moves
        service_move = np.searchsorted(service_moves[:, 0], lines, side="right") - 1
        in_service = (service_move >= 0) & (lines < service_moves[service_move, 1])
        leaves = in_service & (lines == service_moves[service_move, 0])
        in_body = (lines >= self._plan.body_start) & (lines < service_moves[-1, 0])
        prints = trace.extrudes & in_body & ~in_service
        self._refuse_the_unknown(trace, in_body, prints)

        scales = beads.scales(self._plan, trace, prints)
        e, e_restored = self._new_e(trace, scales, leaves)
        feed, feed_restored = self._new_feed(trace, scales, leaves)
        text = kernel.edit_moves(trace.text, np.column_stack([self._new_z(trace, in_service), e, feed]).tobytes())

        added = [(at, b"G92 E" + _number(trace.e_before[at])) for at in e_restored]
        added += [(at, b"G1 F" + _number(original)) for at, original in feed_restored]
        text = _spliced(text, added, self._new_comments(trace, in_body), self._new_commands(trace, in_body))
        return Rewritten(text, prints, scales)

    def _refuse_the_unknown(self, trace: Trace, in_body: Array, prints: Array) -> None:
        for at in np.flatnonzero(in_body & np.isin(trace.kind, [Kind.UNKNOWN, Kind.HOME, Kind.UNREADABLE])).tolist():
            command = command_of(trace.line(at))
            if trace.kind[at] == Kind.UNREADABLE:
                reason = (
                    f"{trace.shown(at)} is not understood. Between layers, a move may have only X, Y, Z, E, F, I, J, R "
                    "and P, each once, and a right checksum if any, and G92 may set only E"
                )
                raise refusal(self._name, trace.first_line + at, reason)
            if command not in self._allowed:
                raise unknown_refusal(self._plan, self._allowed, trace, at, self._name)

        is_e_in_doubt = is_on(self._plan.settings, "use_relative_e_distances") & ~trace.is_relative_e
        faults = {
            "prints by relative moves (G91), which cannot be stamped": trace.modes.g91,
            "prints before any feed rate is set": np.isnan(trace.feed),
            "has relative E by the slicer's settings, but no M83 is in force. Add one to the start code": is_e_in_doubt,
        }
        for fault, is_at_fault in faults.items():
            if (found := np.flatnonzero(prints & is_at_fault)).size:
                raise refusal(self._name, trace.first_line + found[0], f"{trace.shown(found[0])} {fault}")

    def _new_z(self, trace: Trace, in_service: Array) -> Array:
        """In a service move, a Z is the machine's own and stays, unless the nozzle could touch a layer there."""
        at = np.flatnonzero(trace.has("Z") & ~trace.modes.g91 & (trace.lines >= self._plan.body_start))
        z = trace.words["Z"][at]
        lift = np.where(~in_service[at] | self._is_at_a_layer(z, trace.lines[at]), self._plan.lift(z), 0)
        new = np.full(len(in_service), np.nan)
        new[at] = np.where(lift != 0, z + lift, np.nan)
        return new

    def _new_commands(self, trace: Trace, in_body: Array) -> list[tuple[int, float]]:
        """The service commands that send the nozzle to a layer's Z, with the new one."""
        at = np.flatnonzero(in_body & (trace.kind == Kind.SERVICE) & (trace.value > 0))
        z, lift = trace.value[at], self._plan.lift(trace.value[at])
        moves = self._is_at_a_layer(z, trace.lines[at]) & (lift != 0)
        return list(zip(at[moves].tolist(), (z + lift)[moves].tolist(), strict=True))

    def _is_at_a_layer(self, z: Array, lines: Array) -> Array:
        runs = self._plan.toolpath.runs
        earlier = np.maximum(np.searchsorted(runs["first"], lines) - 1, 0)
        later = np.minimum(np.searchsorted(runs["last"], lines), len(runs) - 1)
        layers_above = (z - [runs["z"][earlier], runs["z"][later], self._highest[earlier]]) / self._plan.layer_height
        found: Array = ((layers_above > -1.01) & (layers_above < 0.49)).any(axis=0)
        return found

    def _new_e(self, trace: Trace, scales: Array, leaves: Array) -> tuple[Array, list[int]]:
        """Also gives the lines before which the original E must be restored."""
        change = np.trunc(trace.filament * (scales - 1) / _E_STEP + 1e-4 * np.sign(scales - 1)) * _E_STEP
        restores = leaves & (~trace.is_relative_e | (trace.lines <= self._plan.toolpath.last_absolute_e))
        # A retraction that starts from the original E does what it did, whether it is taken as relative or absolute.
        restores |= trace.has_disputed_e & ~trace.extrudes & self._can_be_absolute(trace)
        drift = running(restores | (trace.kind == Kind.SET_E), np.zeros(len(change)), change, self._drift).round(5)
        restores &= before(drift, self._drift) != 0
        self._drift = drift[-1]
        difference = np.where(trace.is_relative_e, change, drift)
        return np.where(difference != 0, trace.words["E"] + difference, np.nan), np.flatnonzero(restores).tolist()

    def _can_be_absolute(self, trace: Trace) -> Array:
        """Whether a firmware that can print this file takes E as absolute."""
        absolute: Array = ~np.all([each.is_e_relative(trace.modes) for each in self._plan.firmwares], axis=0)
        return absolute

    def _new_feed(self, trace: Trace, scales: Array, leaves: Array) -> tuple[Array, list[tuple[int, float]]]:
        """A thicker bead is slowed to its old flow. Also gives each line before which F is restored, and to what."""
        original = before(trace.feed, self._original_feed)
        slowed = np.floor(trace.feed / scales * 10) / 10
        wanted = np.where(trace.motion > 0, np.where(scales > 1, slowed, trace.feed), original)
        at = np.flatnonzero((trace.motion > 0) | leaves)
        in_force = before(wanted[at], self._feed)[: len(at)]
        restores = at[leaves[at] & (in_force < original[at])]
        in_force = np.where(leaves[at], original[at], in_force)
        if at.size:
            self._feed = wanted[at[-1]]
        self._original_feed = trace.feed[-1]

        unedited = np.where(trace.words["F"][at] > 0, trace.words["F"][at], in_force)
        edited = at[(trace.motion[at] > 0) & (wanted[at] != unedited)]
        new = np.full(len(scales), np.nan)
        new[edited] = wanted[edited]
        return new, list(zip(restores.tolist(), original[restores].tolist(), strict=True))

    def _new_comments(self, trace: Trace, in_body: Array) -> list[tuple[int, float]]:
        """The lines that state a layer's Z or a bead's height, with their new numbers."""
        plan, kind = self._plan, trace.kind
        follows_z = before(kind, self._last_kind) == Kind.Z_COMMENT
        self._last_kind = kind[-1]
        is_bare_z = (kind == Kind.BARE_NUMBER) & (np.abs(trace.value - trace.stated_z) < 1e-4)
        z_lines = np.flatnonzero(in_body & ((kind == Kind.Z_COMMENT) | is_bare_z))
        new_z = trace.value[z_lines] + plan.lift(trace.value[z_lines] + plan.toolpath.z_offset)

        is_kept = np.isin(trace.feature, [Feature.BRIDGE, Feature.IRONING]) & ~follows_z
        is_height = (kind == Kind.HEIGHT_COMMENT) & (trace.value > 0) & ~np.isnan(trace.stated_z)
        height_lines = np.flatnonzero(in_body & is_height & ~is_kept)
        heights = trace.value[height_lines]
        new_heights = heights * beads.growth(plan, trace.stated_z[height_lines] + plan.toolpath.z_offset, heights)

        at, new = np.append(z_lines, height_lines), np.append(new_z, new_heights)
        is_changed = np.abs(new - trace.value[at]) > 5e-5
        return list(zip(at[is_changed].tolist(), new[is_changed].round(4).tolist(), strict=True))


def _spliced(
    text: bytes, added: list[tuple[int, bytes]], comments: list[tuple[int, float]], commands: list[tuple[int, float]]
) -> bytes:
    """An added line has no line number, so that the numbers of the others stay in sequence."""
    starts = np.concatenate([[0], np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1, [len(text)]])
    newline = b"\r\n" if text[: starts[1]].endswith(b"\r\n") else b"\n"
    edits = [(starts[at], starts[at], line + newline) for at, line in added]
    for at, value in comments:
        if number := _LAST_NUMBER.search(text, starts[at], starts[at + 1]):
            edits.append((*number.span(), _number(value)))
    for at, z in commands:
        if word := _Z_WORD.match(text, starts[at], starts[at + 1]):
            edits.append((*word.span(1), _number(z)))
            if checksum := word[2]:
                edits.append((*word.span(2), b"%d" % reduce(xor, word[1] + _number(z), int(checksum))))
    pieces, copied = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [text[copied:start], new]
        copied = end
    return b"".join([*pieces, text[copied:]])
