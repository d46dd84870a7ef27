"""The largest code of a small length, by integer programming over all words."""

import logging
from collections import defaultdict
from dataclasses import dataclass

from potsherd.channel.attacks import every_attack
from potsherd.extras import needing
from potsherd.limits import attack_limits, whole_number
from potsherd.progress import cores
from potsherd.stages import logged_stage

MAX_WORD_BITS = 10

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Largest:
    """No code has more than `at_most` words. If that many were found, the size is exact."""

    words: list[str]
    at_most: int


def _rival_sets(words: list[str], breaks: int, loss: int) -> list[tuple[int, ...]]:
    """For each multiset of fragments, the numbers of the words that can leave it. Equal sets are given once."""
    length = len(words[0])
    kept_spans = set()
    for attack in every_attack(length, breaks, loss):
        kept_spans.add(tuple(span for at, span in enumerate(attack.spans(length)) if at not in attack.withheld))
    sources: dict[str, set[int]] = defaultdict(set)
    for number, word in enumerate(words):
        for spans in kept_spans:
            multiset = " ".join(sorted(word[start:stop] for start, stop in spans))
            sources[multiset].add(number)
    return sorted({tuple(sorted(rivals)) for rivals in sources.values()})


def largest_code(length: int, breaks: int, loss: int, seconds: float) -> Largest:
    """Words form a code just when no two can leave the same fragments: when it has at most one of each rival set.

    So the solver's solutions are exactly the codes, and the bound that it proves holds for every code.
    """
    length = whole_number("length", length, 1, MAX_WORD_BITS)
    breaks, loss = attack_limits(breaks, loss)
    with needing("solver"):
        from ortools.sat.python import cp_model

    words = [f"{number:0{length}b}" for number in range(2**length)]
    model = cp_model.CpModel()
    chosen = [model.new_bool_var(word) for word in words]
    with logged_stage(_log, "find rival sets") as counts:
        rival_sets = _rival_sets(words, breaks, loss)
        counts.update(words=len(words), sets=len(rival_sets))
    for rivals in rival_sets:
        model.add_at_most_one(chosen[number] for number in rivals)
    model.maximize(sum(chosen))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = max(8, cores())  # fewer leave out the strategies that prove a bound
    with logged_stage(_log, "solve") as counts:
        status = solver.solve(model)
        counts["branches"] = solver.num_branches
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Largest(words[:1], len(words))  # time ran out, but one word is always a code
    found = [word for word, variable in zip(words, chosen, strict=True) if solver.value(variable)]
    return Largest(found, int(solver.best_objective_bound + 1e-6))
