"""Names all the unknown commands among a part's layers at once, with the options that vouch for them."""

import shlex
from collections.abc import Collection

from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.dialects import command_of
from potsherd.media.printing.gcode.interpreter import Trace
from potsherd.wording import counted, listed

from .plan import StampPlan

_MOST_NAMED = 30
_LONGEST_NAME = 60


def unknown_refusal(plan: StampPlan, allowed: Collection[str], trace: Trace, at: int, name: str) -> InputError:
    """`at` is the line of `trace` that holds the first of them."""
    first = command_of(trace.line(at))
    lines, body = {first: trace.first_line + at}, range(plan.body_start, plan.toolpath.service_moves[-1, 0])
    for command, uses in plan.toolpath.unknown_commands.items():
        if command not in allowed and (line := next((use for use in uses if use in body), None)) is not None:
            lines.setdefault(command, line)
    commands = sorted(lines, key=lines.__getitem__)
    options = {command: _option(command) for command in commands[:_MOST_NAMED]}

    reason = f"{trace.shown(at)} is not a command known to be safe between stamped layers"
    if others := [f"line {lines[command] + 1}" for command in commands[1:_MOST_NAMED]]:
        others += [counted(len(commands) - _MOST_NAMED, "other")] if len(commands) > _MOST_NAMED else []
        reason += f", nor is that of {listed(others)}"
    if untypable := [f"line {lines[command] + 1}" for command, option in options.items() if not option]:
        reason += f". Take out {listed(untypable)}"
    if any(options.values()):
        reason += (
            f". A Z in such a command is not changed. If {'each' if others else 'it'} leaves the position and the "
            f"modes as it found them, vouch for it with {' '.join(filter(None, options.values()))}"
        )
    return refusal(name, lines[first], reason).with_details(command=first, commands=commands[:_MOST_NAMED])


def _option(command: str) -> str | None:
    """As a shell needs it. None for a command that cannot be typed."""
    typed = command.encode("latin-1").decode(errors="replace")
    if len(typed) > _LONGEST_NAME or not typed.isprintable() or command_of(typed.encode()) != command:
        return None
    return f"--allow{'=' if typed.startswith('-') else ' '}{shlex.quote(typed)}"
