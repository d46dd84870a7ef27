"""A user who keeps an archive, and changes and spoils it at random. Every verdict is held to `truth.py`.

For a long run, set POTSHERD_MODEL_STEPS=20000, and POTSHERD_MODEL_SEED for other steps.
"""

import json
import os
import random
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from media.files.archive.commands import DAY, FOLDER, LONG_AGO, archive, digests, leftovers, listed, rot, spoil, write
from media.files.archive.truth import (
    LISTS,
    STORE,
    Pair,
    changed_runs,
    fair_pairing,
    is_accepted,
    is_mended_towards,
    read_files,
    waiting,
)

STEPS = int(os.environ.get("POTSHERD_MODEL_STEPS", "300"))
SEED = int(os.environ.get("POTSHERD_MODEL_SEED", "1"))
STEPS_IN_A_STORY = 25
FOLDERS = ["", "", "2019", "2019/may", "my scans"]
NAMES = ["a", "b", "c.txt", "é f"]
SIZES = [0, 20, 700, 3000, 3000, 3000, 9000, 40_000]
HOUR = 3600 * 10**9
AMPLE = "300%"  # enough parity to bring back a whole group
RULES = []


def rule(weight):
    def register(method):
        RULES.extend([method] * weight)
        return method

    return register


class User:
    def __init__(self, chance):
        self.chance, self.clock = chance, LONG_AGO
        self.record, self.pairs = [], []
        self.store_is = "sound"  # or "damaged", or "unknown"
        self.may_hold_dropped_data = False
        self.extra = chance.choice(["10%", AMPLE])
        for _ in range(chance.randint(4, 8)):
            self.add()
        self.pairs = [Pair("new", None, file) for file in self.files().values()]
        self.run_update([], False, "--group-size", "32kB", "--extra", self.extra)
        self.check()

    # What the user does to the disk

    def files(self):
        return read_files(FOLDER)

    def now(self):
        self.clock += 3 * DAY + 10_123_456_789  # further apart than any time zones
        return self.clock

    def pick(self, least=0, links=False):
        fit = [file for file in self.files().values() if len(file.content) >= least and (links or not file.is_link)]
        return FOLDER / self.chance.choice(fit).path if fit else None

    def free_name(self, names=NAMES):
        paths = [FOLDER / folder / name for folder in FOLDERS for name in names]
        path = self.chance.choice([path for path in paths if not os.path.lexists(path)] or [FOLDER / str(self.now())])
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    @rule(4)
    def add(self):
        write(path := self.free_name(), self.chance.randbytes(self.chance.choice(SIZES)), self.now())
        print("add", path, path.stat().st_size)

    @rule(1)
    def add_or_change_link(self):
        path = FOLDER / self.chance.choice(["link", "other link"])
        path.unlink(missing_ok=True)
        path.symlink_to(f"nowhere/{self.now()}")
        os.utime(path, ns=(self.clock, self.clock), follow_symlinks=False)
        print("link", path)

    @rule(2)
    def duplicate(self):
        if source := self.pick():
            time = self.chance.choice([self.now(), source.stat().st_mtime_ns])
            write(target := self.free_name(), source.read_bytes(), time)
            print("copy", source, "to", target, "with its time" * (time != self.clock))

    @rule(4)
    def edit(self):
        if path := self.pick():
            old, new = path.read_bytes(), self.chance.randbytes(20)
            keeps_time = self.chance.random() < 0.25
            content = self.chance.choice([old + new, new + old[20:], new])
            write(path, content, path.stat().st_mtime_ns if keeps_time else self.now())
            print("edit", path, "keeping its time" * keeps_time)

    @rule(5)
    def rot(self, path=None):
        if path := path or self.pick(least=1):
            rot(path, self.chance.randrange(path.stat().st_size), length := self.chance.choice([1, 1, 1, 512]))
            print("rot", path, length)

    @rule(1)
    def truncate(self):
        if path := self.pick(least=1):
            old = path.read_bytes()
            write(path, old[: self.chance.choice([0, len(old) // 2, len(old) - 1])], path.stat().st_mtime_ns)
            print("truncate", path, "to", path.stat().st_size)

    @rule(2)
    def touch(self):
        if path := self.pick():
            os.utime(path, ns=(self.now(), self.clock))
            print("touch", path)

    @rule(4)
    def move(self):
        if source := self.pick(links=True):
            target = source.rename(self.free_name(["moved link"] if source.is_symlink() else NAMES))
            print("move", source, "to", target)
            if not target.is_symlink() and target.stat().st_size and self.chance.random() < 0.4:
                self.rot(target)

    @rule(1)
    def move_folder(self):
        source, target = (FOLDER / name for name in self.chance.sample(["2019", "my scans", "old"], 2))
        if source.exists() and not target.exists():
            print("move", source, "to", source.rename(target))

    @rule(3)
    def swap_or_move_onto(self):
        if (one := self.pick()) != (other := self.pick()):
            other.rename("aside")
            one.rename(other)
            if self.chance.random() < 0.6:
                print("swap", Path("aside").rename(one), "and", other)
            else:
                print("move", one, "onto", other)

    @rule(2)
    def delete(self):
        if path := self.pick(links=True):
            path.unlink()
            print("delete", path)

    @rule(1)
    def copy_everything(self):
        shutil.copytree(FOLDER.rename("original"), FOLDER, symlinks=True)
        shutil.rmtree("original")
        if loses_times := self.chance.random() < 0.6:
            for path in read_files(FOLDER):
                os.utime(FOLDER / path, ns=(self.now(), self.clock), follow_symlinks=False)
        print("copy everything", "without its times" * loses_times)

    @rule(1)
    def distort_times(self):
        step, shift = self.chance.choice([(2 * 10**9, 0), (10**9, 0), (1, HOUR), (2 * 10**9, -5 * HOUR)])
        for path, file in read_files(FOLDER).items():
            time = file.time // step * step + shift
            os.utime(FOLDER / path, ns=(time, time), follow_symlinks=False)
        print("round times to", step, "and shift them by", shift // HOUR)

    @rule(2)
    def spoil_store(self):
        if self.store_is == "sound":
            path = self.chance.choice([path for path in sorted((FOLDER / STORE).iterdir()) if path.stat().st_size])
            spoil(path, how := self.chance.choice(["flip", "truncate", "empty", "delete"]))
            self.store_is = "damaged" if path.name.startswith(("group", "manifest")) else "unknown"
            print(how, path)

    # What must hold of each command

    def run(self, command, *arguments):
        before = read_files(FOLDER)
        done = archive(command, *arguments)
        if "--json" not in arguments:
            print("$", command, *arguments, f"\n{done.out}{done.err}exit {done.status}")
        if command != "repair":
            assert [vars(file) for file in read_files(FOLDER).values()] == [vars(file) for file in before.values()]
        return done

    def having(self, *states):
        return [pair for pair in self.pairs if pair.state in states]

    def some_names(self):
        """Files that are not as stored, or their folders."""
        paths = [pair.path for pair in self.having("damaged", "doubtful", "edited", "missing")]
        chosen = self.chance.sample(paths, min(len(paths), self.chance.randint(1, 2)))
        return sorted({self.chance.choice([path, path, os.path.dirname(path) or path]) for path in chosen})

    def look(self, command, *options, reads):
        strict = self.chance.random() < 0.5
        done = self.run(command, "--json", *options, *["--strict"] * strict)
        assert done.status in (0, 1), done
        report = json.loads(done.out)
        pairs = fair_pairing(self.record, self.files(), report, reads=reads)
        assert pairs is not None, f"{command} says {done.lists}\nof {[*self.files().values()]}\nfor {self.record}"
        if any(report[name] for name in (LISTS if strict else ("damaged", "missing"))):
            assert done.status == 1, done
        elif reads and self.store_is == "damaged":
            assert done.status == 1, "damage to the store was not seen"
        elif self.store_is == "sound" and not (report["edited"] or self.may_hold_dropped_data):
            assert done.status == 0, done
        return pairs

    def check(self):
        """Leaves no trace in the store, so that the next command cannot lean on what this scrub found."""
        store = {path: path.read_bytes() for path in (FOLDER / STORE).iterdir()}
        self.look("status", reads=False)
        assert {path: path.read_bytes() for path in (FOLDER / STORE).iterdir()} == store
        self.pairs = self.look("scrub", reads=True)
        for path in (FOLDER / STORE).iterdir():
            if path not in store:
                path.unlink()
            elif path.read_bytes() != store[path]:
                path.write_bytes(store[path])

    @rule(1)
    def scrub(self):
        print("scrub")
        self.look("scrub", reads=True)

    @rule(1)
    def scrub_in_shares(self):
        print("scrub in two halves")
        found = {
            pair.path
            for _ in range(2)
            for pair in self.look("scrub", "--share", "50%", reads=False)
            if pair.state != "intact"
        }
        assert {pair.path for pair in self.having("damaged")} <= found

    @rule(1)
    def check_with_sha256sum(self):
        assert listed() == digests((file.path, file.content) for file in self.record)
        if shutil.which("sha256sum") and listed():
            files = self.files()
            lines = self.run("list").out.encode()
            checked = subprocess.run(["sha256sum", "-c"], input=lines, cwd=FOLDER, capture_output=True, check=False)
            stored = [file for file in self.record if not file.is_link]
            assert (checked.returncode == 0) == all(
                file.path in files and files[file.path].content == file.content for file in stored
            )

    @rule(10)
    def update(self):
        how = self.chance.choice(["plain", "names", "everything"])
        self.run_update(self.some_names() if how == "names" else [], how == "everything")

    def run_update(self, names, everything, *options):
        accepts = [word for name in names for word in ("--accept", name)] + ["--accept-all"] * everything
        done, now_listed = self.run("update", *accepts, *options), listed()
        missing = len(self.having("missing"))
        if everything and 2 * missing > len(self.record):
            assert done.status, "most files are missing"
            assert now_listed == digests((file.path, file.content) for file in self.record)
            return
        assert done.status in (0, 1), done
        left = [
            pair
            for pair in self.having("damaged", "doubtful", "edited", "missing")
            if not is_accepted(pair, names, everything)
        ]
        held = waiting(self.pairs, left)
        record = [pair.present for pair in self.pairs if pair.present and pair not in left + held]
        for pair in (pair for pair in self.pairs if pair.stored and pair in left + held):
            place = pair.stored if pair in held else pair.present or pair.stored
            was_doubtful = pair.state == "doubtful" or pair.stored.was_doubtful
            record.append(replace(pair.stored, path=place.path, inode=place.inode, was_doubtful=was_doubtful))
        assert now_listed == digests((file.path, file.content) for file in record), self.pairs
        self.record = record
        if [pair for pair in left if pair.state != "damaged" or not pair.present.looks_like(pair.stored)]:
            assert done.status == 1, "something was left"
        elif not left and self.store_is == "sound":
            assert done.status == 0, "nothing had to be left"
        if done.status == 0:
            assert not leftovers()
        if self.store_is == "damaged":
            self.store_is = "unknown"
        dropped = any(is_accepted(pair, names, everything) for pair in self.pairs)
        self.may_hold_dropped_data = bool(done.status) and (dropped or self.may_hold_dropped_data)

    @rule(7)
    def repair(self):
        names = self.some_names() if self.chance.random() < 0.5 else []
        before, done, after = self.files(), self.run("repair", *names), self.files()
        assert done.status in (0, 1), done
        harmed = self.having("damaged", "doubtful", "edited", "missing")
        allowed = [pair for pair in harmed if (pair.is_under(names) if names else pair.state == "damaged")]
        asked = [pair for pair in allowed if pair.path in names or pair.state in ("damaged", "doubtful")]
        self.assert_no_harm(before, after, allowed)
        unmended = [
            pair for pair in allowed if pair.path not in after or after[pair.path].content != pair.stored.content
        ]
        is_contested = len({pair.path for pair in self.pairs if pair.is_under(names)}) < sum(
            pair.is_under(names) for pair in self.pairs
        )
        if not is_contested:
            if [pair for pair in asked if pair in unmended]:
                assert done.status == 1, "called mended"
                assert not self.is_within_margin(harmed), "failed within the margin"
            elif not names and self.having("doubtful"):
                assert done.status == 1, "what is doubtful is listed as damaged"
            elif not unmended and (self.store_is == "sound" or not harmed):
                assert done.status == 0, "all was mended"
        if self.store_is != "sound":
            is_whole = done.status == 0 and not names and not harmed
            self.store_is = "sound" if is_whole else "unknown"
        assert listed() == digests((file.path, file.content) for file in self.record)
        sound = [
            pair.stored for pair in self.pairs if pair.state == "intact" or (pair in allowed and pair not in unmended)
        ]
        self.record = [replace(file, was_doubtful=False) if file in sound else file for file in self.record]

    def is_within_margin(self, harmed):
        if self.store_is != "sound":
            return False
        if self.extra == AMPLE:
            return True
        if self.may_hold_dropped_data or not all(
            pair.present and pair.present.looks_like(pair.stored) for pair in harmed
        ):
            return False
        return sum(len(run) for pair in harmed for run in changed_runs(pair.stored.content, pair.present.content)) <= 1

    def assert_no_harm(self, before, after, allowed):
        kept = [file.content for file in after.values() if not file.is_link]
        kept += [path.read_bytes() for path in (FOLDER / STORE).rglob("*") if path.is_file()]
        assert before.keys() <= after.keys()
        for path, new in after.items():
            old = before.get(path)
            if old and old.content == new.content:
                twins = [pair.stored.time for pair in allowed if pair.path == path and not pair.present]
                assert new.time in (old.time, *twins), f"{path} has another time"
                continue
            if not old and ".old" in path:
                continue
            assert any(is_mended_towards(pair, new) for pair in allowed), f"{path} was not to be changed so"
            if old and not old.is_link:
                # It may have been mended, and then set aside for the missing file whose path it had.
                heirs = [file.content for name, file in after.items() if name == path or name.startswith(f"{path}.old")]
                runs = [list(changed_runs(old.content, heir)) for heir in heirs]
                assert any(all(any(run in content for content in kept) for run in each) for each in runs), (
                    "bytes are gone"
                )


@pytest.mark.parametrize("story", range(STEPS // STEPS_IN_A_STORY))
def test_every_verdict_is_true(story, in_empty_folder):
    chance = random.Random(f"{SEED} {story}")
    user = User(chance)
    for _ in range(STEPS_IN_A_STORY):
        chance.choice(RULES)(user)
        user.check()
