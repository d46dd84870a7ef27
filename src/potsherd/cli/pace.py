"""How far a stage of work has come, how fast, and how long the rest will take."""

from potsherd.progress import Bytes
from potsherd.wording import in_bytes

_LEAST_SECONDS_FOR_A_SPEED = 0.5


class Pace:
    """The speed is the mean since the first report, so work that was resumed counts only what this run did."""

    def __init__(self, stage: str, done: int, total: int, now: float) -> None:
        self._counts_bytes = isinstance(stage, Bytes)
        self._first_done = self._done = done
        self._first_time = self._time = now
        self._total = total

    def advance(self, done: int, total: int, now: float) -> None:
        if done < self._done or total != self._total:  # the stage has begun again, on other work
            self._first_done, self._first_time = done, now
        self._done, self._total, self._time = done, total, now

    def __str__(self) -> str:
        """Such as "40%, 1.2 GB of 3 GB, 150 MB/s, 12 s left". It leaves out what is not known."""
        done, total = self._done, self._total
        seconds = self._time - self._first_time
        speed = (done - self._first_done) / seconds if seconds >= _LEAST_SECONDS_FOR_A_SPEED else 0
        facts = [f"{100 * done // total}%"] if total else []
        if self._counts_bytes:
            facts.append(f"{in_bytes(done)} of {in_bytes(total)}" if total else in_bytes(done))
            if speed:
                facts.append(f"{in_bytes(round(speed))}/s")
                if done < total:
                    facts.append(f"{_duration((total - done) / speed)} left")
        return ", ".join(facts)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, round(seconds))} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
