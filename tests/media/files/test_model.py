"""A user who protects and spoils files at random. Every verdict is held to the record in `truth.py`.

For a long run, set POTSHERD_MODEL_STEPS=20000, and POTSHERD_MODEL_SEED for other steps. TMPDIR says where it works.
"""

import io
import json
import os
import random
import re
import shlex
import shutil
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hypothesis import HealthCheck, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from media.files.truth import SUFFIXES, TOP, Truth, Version, contents, read_state, subtree, within

from potsherd.cli import main

STEPS = int(os.environ.get("POTSHERD_MODEL_STEPS", "600"))
SEED = int(os.environ.get("POTSHERD_MODEL_SEED", "1"))
STEPS_IN_A_STORY = 20
DISKS = [Path("disk1"), Path("disk2")]
OUTPUT, TEMPORARY = Path("../output"), Path("../temporary")
NAMES = ["a", "b", "c.txt", "d", "my photos"]
MOST_PATHS = 40
STRENGTHS = [[], ["--breaks", "16", "--loss", "3000"], ["--breaks", "30", "--loss", "9000"]]
LONG_AGO = 10**9

# Each rule makes its choices with one generator, since what there is to choose from depends on the disk.
CHANCE = st.integers(0, 2**32).map(random.Random)


class Outcome(NamedTuple):
    status: int
    said: str
    before: dict
    after: dict


class User(RuleBasedStateMachine):
    steps = 0

    def __init__(self):
        super().__init__()
        self.truth = Truth()
        self.clock = LONG_AGO
        self.bytes = random.Random(0)
        self.checked = {}
        self.top = Path.cwd().parent
        for folder in (TOP, TEMPORARY):
            for path in folder.iterdir():
                remove(path)
        remove(OUTPUT)
        for disk in DISKS:
            disk.mkdir()

    # What the user does to the disk

    def paths(self):
        return [path for path in sorted(TOP.rglob("*")) if path not in DISKS]

    def pick(self, chance, accept=lambda path: True):
        return chance.choice([path for path in self.paths() if accept(path)] or [None])

    def free_name(self, chance, source=None):
        """A path that is not taken. A recovery file keeps its suffix, and a folder does not go into itself."""
        folders = [path for path in DISKS * 3 + self.paths() if path.is_dir() and len(path.parts) < 4]
        folder = chance.choice([path for path in folders if not (source and path.is_relative_to(source))] or DISKS)
        if source and chance.random() < 0.5:
            return first_free([folder / source.name, source.with_name(chance.choice(NAMES) + suffix_of(source))])
        return first_free([folder / (name + suffix_of(source)) for name in chance.sample(NAMES, len(NAMES))])

    def write(self, path, content):
        if path.exists():
            self.truth.changed(path.read_bytes(), content)
        path.write_bytes(content)

    def create(self, chance, path, is_folder):
        if is_folder:
            path.mkdir()
            for name in chance.sample(NAMES, chance.randint(1, 3)):
                self.create(chance, path / name, len(path.parts) < 3 and chance.random() < 0.2)
        else:
            self.write(path, self.bytes.randbytes(chance.choice([0, 20, 700, 1500, 1500, 2500, 4000])))
            path.chmod(chance.choice([0o644, 0o644, 0o600]))
            note(f"create {path}, {path.stat().st_size} bytes")

    @initialize(chance=CHANCE)
    def start(self, chance):
        for name, is_folder in (("a", False), ("d", True)):
            self.create(chance, DISKS[0] / name, is_folder)
            self.protect_path(chance, DISKS[0] / name)

    @rule(chance=CHANCE)
    def add(self, chance):
        if path := self.free_name(chance):
            self.create(chance, path, chance.random() < 0.4)

    @rule(chance=CHANCE, how=st.sampled_from(["rot", "overwrite", "insert", "append", "rewrite", "truncate", "empty"]))
    def spoil(self, chance, how):
        if not (path := self.pick(chance, lambda path: path.is_file() and path.stat().st_size)):
            return
        old, times = path.read_bytes(), path.stat()
        place, new = chance.randrange(len(old)), self.bytes.randbytes(chance.choice([8, 100, 900]))
        note(f"{how} {path} at {place} of {len(old)}, with {len(new)} bytes")
        spoilt = {
            "rot": old[:place] + bytes([old[place] ^ 1 << chance.randrange(8)]) + old[place + 1 :],
            "overwrite": old[:place] + new + old[place + len(new) :],
            "insert": old[:place] + new + old[place:],
            "append": old + new,
            "rewrite": new,
            "truncate": old[:place],
            "empty": b"",
        }
        self.write(path, spoilt[how])
        if how == "rot":
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))

    @rule(chance=CHANCE, how=st.sampled_from(["rename", "copy"]), with_recovery=st.booleans())
    def rename_or_copy(self, chance, how, with_recovery):
        source = self.pick(chance)
        if not source or len(self.paths()) > MOST_PATHS or not (target := self.free_name(chance, source)):
            return
        for suffix in ("", *SUFFIXES) if with_recovery else ("",):
            old, new = Path(f"{source}{suffix}"), Path(f"{target}{suffix}")
            if old.exists() and not new.exists():
                note(f"{how} {old} to {new}")
                (os.rename if how == "rename" else shutil.copytree if old.is_dir() else shutil.copy2)(old, new)

    @rule()
    def mirror(self):
        note("mirror disk1 to disk2")
        remove(DISKS[1])
        shutil.copytree(*DISKS)

    @rule(chance=CHANCE)
    def swap(self, chance):
        def is_partner(other):
            apart = not one.is_relative_to(other) and not other.is_relative_to(one)
            return apart and bool(suffix_of(one)) == bool(suffix_of(other))

        if (one := self.pick(chance)) and (other := self.pick(chance, is_partner)):
            note(f"swap {one} and {other}")
            one.rename("swapped")
            other.rename(one)
            Path("swapped").rename(other)

    @rule(chance=CHANCE)
    def chmod(self, chance):
        if path := self.pick(chance):
            path.chmod(chance.choice([0o700, 0o750, 0o755] if path.is_dir() else [0o600, 0o640, 0o644, 0o700]))
            note(f"chmod {path.stat().st_mode & 0o777:o} {path}")

    @rule(chance=CHANCE)
    def delete(self, chance):
        if path := self.pick(chance):
            note(f"delete {path}")
            remove(path)

    @rule()
    def delete_what_was_set_aside(self):
        for path in self.paths():
            if is_set_aside(path) and path.exists():
                note(f"delete {path}")
                remove(path)

    # What the user asks of potsherd

    @rule(chance=CHANCE)
    def protect(self, chance):
        if path := self.pick(chance, is_data):
            self.protect_path(chance, path)

    @rule(chance=CHANCE, is_whole=st.booleans())
    def nest(self, chance, is_whole):
        """Copy a recovery file, or the start of one, into a folder, and protect that."""
        source = self.pick(chance, lambda path: suffix_of(path) and path.stat().st_size < 30_000)
        folder = self.pick(chance, lambda path: path.is_dir() and is_data(path))
        if source and folder and (target := first_free([folder / source.name])):
            note(f"copy {'all' if is_whole else 'half'} of {source} to {target}")
            shutil.copy2(source, target)
            if not is_whole:
                self.write(target, source.read_bytes()[: source.stat().st_size // 2])
            self.protect_path(chance, folder)

    def protect_path(self, chance, path):
        beside = path.is_dir() or chance.random() < 0.5
        output = Path(f"{path}.glue" if beside else f"{path}.sherd")
        taken = output.exists()
        force = taken and chance.random() < 0.8
        done = self.run(
            "protect", path, "--json", *["--beside"] * beside, *["--force"] * force, *chance.choice(STRENGTHS)
        )
        if taken and not force:
            assert done.status == 2
            assert done.after == done.before
            return
        assert done.status == 0
        data, printed = subtree(done.before, path), json.loads(done.said.splitlines()[0])
        written = done.after[output]
        limits = [printed[key] for key in ("breaks", "loss", "block_size")]
        self.truth.protected(Version(path.name, data, written.content, beside, *limits))
        assert all(done.after[other] == entry for other, entry in done.before.items() if other != output)
        assert all(new == output or is_set_aside(new) for new in done.after.keys() - done.before.keys())
        assert not any(written.mode & 0o044 & ~entry.mode for entry in data.values()), "more readable than its data"

    def some_sets(self, chance):
        """One recovery file, several, or folders."""
        named = [copy.path for copy in self.truth.copies(read_state())]
        folders = [[TOP], DISKS, DISKS[:1], [self.pick(chance, Path.is_dir) or TOP]]
        if not named or chance.random() < 0.3:
            return chance.choice(folders)
        return chance.sample(named, min(len(named), chance.choice([1, 1, 2, 3])))

    @rule(chance=CHANCE)
    def check_and_follow_advice(self, chance):
        done = self.check(self.some_sets(chance))
        if advice := advised_repairs(done.said):
            arguments = chance.choice(advice)
            data = Path(arguments[-1]) if "--data" in arguments else None
            targets = [Path(argument) for argument in (arguments[:-2] if data else arguments)]
            assert self.repair_sets(targets, data).status == 0, "the advice did not work"

    @rule(chance=CHANCE)
    def repair(self, chance):
        self.repair_sets(self.some_sets(chance))

    @rule(chance=CHANCE)
    def check_and_repair_with_data_named(self, chance):
        state = read_state()
        if glues := [copy for copy in self.truth.copies(state) if copy.version.beside and copy.has_a_block]:
            copy = chance.choice(glues)
            places = [path for path in self.paths() if path.is_dir() == copy.version.is_folder and is_data(path)]
            alike = [path for path in places if copy.version.resembles(subtree(state, path))]
            if places:
                data = chance.choice(places + 4 * alike)
                self.check([copy.path], data)
                self.repair_sets([copy.path], data)

    @rule(chance=CHANCE)
    def recover(self, chance):
        targets = self.some_sets(chance)
        done = self.run("recover", *targets, "-o", f"{OUTPUT}/")
        assert done.after == done.before
        written = read_state(OUTPUT) if OUTPUT.exists() else {}
        remove(OUTPUT)
        back = []
        for top in (path for path in written if len(path.parts) == 1):
            tree = subtree(written, top)
            same = [
                version for version in self.truth.versions if version.is_in(tree) and len(version.data) == len(tree)
            ]
            assert same, f"{top} was never protected"
            assert any(no_wider(tree, version.data) for version in same), f"a mode in {top} has widened"
            back += same
        copies = self.truth.copies(done.before, targets)
        if done.status == 0:
            # Pieces may have any name, so a file with no block left cannot be told from an unrelated one.
            known = [copy for copy in copies if copy.has_a_block]
            assert not [copy for copy in known if not self.truth.is_given_back(copy, back)], "not recovered"
        elif self.is_clear(done.before, targets):
            assert not all(copy.is_within_guarantee for copy in copies), "failed within the guarantee"

    @invariant()
    def strict_checks_are_true(self):
        User.steps += 1
        if (state := read_state()) == self.checked.get(TOP):
            return
        self.checked[TOP] = state
        self.check([TOP])
        # One bad set fails the whole folder, and would hide a wrong verdict on another.
        for copy in self.truth.copies(state):
            seen = (copy.content, copy.trees)
            if self.checked.get(copy.path) != seen:
                self.checked[copy.path] = seen
                self.check([copy.path])

    # What must hold of each command

    def run(self, *arguments):
        for path in self.paths():  # Times are part of a set's identity, so the same steps must give the same times.
            if path.stat().st_mtime > self.clock:
                self.clock += 1
                os.utime(path, (self.clock, self.clock))
        before, words = read_state(), [str(argument) for argument in arguments]
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
        with redirect_stdout(out), redirect_stderr(err):
            status = main(words)
        said = (out.buffer.getvalue() + err.buffer.getvalue()).decode()
        note(f"$ potsherd {shlex.join(words)}\n{said}exit {status}")
        assert status in (0, 1, 2)
        assert not [*self.top.rglob(".potsherd-*"), *TEMPORARY.iterdir()], "left behind"
        return Outcome(status, said, before, read_state())

    def copies(self, state, targets, data):
        return [replace(copy, named_data=data) for copy in self.truth.copies(state, targets)]

    def is_clear(self, state, targets, data=None):
        """Whether the guides promise success: each target holds sets, and none is ambiguous or was set aside."""
        if self.truth.strays(state, targets) or any(copy.is_ambiguous for copy in self.copies(state, targets, data)):
            return False
        return all(self.truth.copies(state, [top]) for top in targets)

    def check(self, targets, data=None):
        done = self.run("recover", "--check", "--strict", *targets, *(["--data", data] if data else []))
        assert done.after == done.before
        copies = self.copies(done.before, targets, data)
        bad = [copy for copy in copies if not copy.is_intact]
        if done.status == 0:
            assert not [copy for copy in bad if not is_excused(copy, copies, targets)], "called intact"
        elif self.is_clear(done.before, targets, data):
            assert bad, "all is intact"
        return done

    def repair_sets(self, targets, data=None):
        done = self.run("repair", *targets, *(["--data", data] if data else []))
        copies, mended = self.copies(done.before, targets, data), self.copies(done.after, targets, data)
        self.assert_no_harm(done, copies)
        if done.status == 0:
            assert {copy.path for copy in copies} <= {copy.path for copy in mended}
            assert not [copy for copy in mended if not (copy.is_intact or copy.is_just_a_file(mended))], "called mended"
        elif self.is_clear(done.before, targets, data) and not any(Path(f"{top}.glue").exists() for top in targets):
            # A folder that has its own .glue may be meant as data or as a heap of sets, so it is refused.
            assert not all(must_be_mended(copy, copies) for copy in copies), "failed within the guarantee"
        if done.status and [copy.path for copy in copies] == targets[:1] == targets:
            assert done.after == done.before, "a repair that failed changed something"
        # Under the right name, it may be the right folder with every file replaced.
        is_another_folder = data and data.is_dir() and data.name != copies[0].version.name
        if is_another_folder and copies[0].version.is_foreign_to(subtree(done.before, data)):
            assert done.after == done.before, "another folder was taken for the data"
        return done

    def assert_no_harm(self, done, copies):
        mine = contents(done.before) - self.truth.origins.keys()
        sound = contents(done.before) & {version.recovery for version in self.truth.versions}
        gone = (mine | sound) - contents(done.after)
        assert not [path for path, entry in done.before.items() if entry.content in gone], "bytes are gone"
        reach = [place for copy in copies for place in (copy.path, *copy.homes)]
        for path in done.before.keys() | done.after.keys():
            if done.before.get(path) != done.after.get(path) and not is_set_aside(path):
                assert within(path, reach), f"{path} belongs to no set that was named"
        for path, entry in done.after.items():
            if entry != done.before.get(path):
                modes = self.fair_modes(path, done, copies)
                assert any(not entry.mode & ~mode for mode in modes), f"{path} is unknown, or its mode has widened"

    def fair_modes(self, path, done, copies):
        """A mended file keeps its mode. One that had moved is no more open than where it is. The rest are as stored."""
        new, old = done.after[path], done.before.get(path)
        if is_set_aside(path):
            states = [done.before, *(version.data for version in self.truth.versions)]
            modes = [entry.mode for state in states for entry in state.values() if entry.content == new.content]
            return [*modes, old.mode] if old and modes else modes  # It may have been protected since, and mended.
        stored = [entry for version in self.truth.versions for entry in version.data.values()]
        modes = [entry.mode for entry in stored if entry.content == new.content]
        owners = [copy for copy in copies if within(path, copy.homes)]
        if len(owners) == 1 and new.content:
            holders = {place: entry for place, entry in owners[0].trees[0].items() if entry.content == new.content}
            protected = owners[0].version.data
            if not any(place in protected and protected[place].content == new.content for place in holders):
                modes = [mode & (moved.mode | 0o700) for mode in modes for moved in holders.values()] or modes
        if not old or old.is_folder != new.is_folder:
            return modes
        was_another_file = not old.is_folder and any(entry.content == old.content for entry in stored)
        return [old.mode, *modes] if was_another_file or len(owners) > 1 else [old.mode]


def is_excused(copy, copies, targets):
    return copy.is_just_a_file(copies) or has_only_moved(copy, copies, targets)


def has_only_moved(copy, copies, targets):
    """Data that is no longer beside its .glue counts under any name, if it is given and has no .glue of its own."""
    if copy.content != copy.version.recovery or any(copy.trees):
        return False
    taken = [other.path.with_suffix("") for other in copies if other.version is copy.version]
    free = {path: entry for path, entry in copy.state.items() if within(path, targets) and not within(path, taken)}
    return contents(copy.version.data) <= contents(free)


def must_be_mended(copy, copies):
    """Sets that overlap may disagree, and what lies in the data's place may be refused as something else's."""
    alone = not any(copy.overlaps(other) for other in copies if other is not copy)
    recognised = all(copy.version.resembles(tree) or not tree for tree in copy.trees)
    return copy.is_within_guarantee and (all(other.is_intact for other in copies) or (alone and recognised))


def advised_repairs(said):
    """The arguments of each `repair` that is advised for a named file."""
    commands = re.findall(r"'potsherd repair (.+?)'(?= [a-z]+ |[.,;]|$)", said)
    sherds = re.findall(r"(?:^|[.:] )((?:\./)?disk[^:;,]*?) is damaged; 'potsherd repair' mends", said, re.MULTILINE)
    return [shlex.split(command) for command in commands if "PATH" not in command] + [[path] for path in sherds]


def no_wider(tree, original):
    return not any(entry.mode & ~original[path].mode for path, entry in tree.items())


def suffix_of(path):
    return path.suffix if path and path.suffix in SUFFIXES else ""


def is_set_aside(path):
    return ".old" in str(path)


def is_data(path):
    return not suffix_of(path) and not is_set_aside(path)


def first_free(paths):
    return next((path for path in paths if not path.exists()), None)


def remove(path):
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def test_every_verdict_is_true(tmp_path, monkeypatch):
    for folder in ("work", TEMPORARY.name):
        (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(TEMPORARY.resolve()))
    monkeypatch.setattr(User, "steps", 0)
    stories = settings(
        max_examples=STEPS // STEPS_IN_A_STORY,
        stateful_step_count=STEPS_IN_A_STORY,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(SEED)(User), settings=stories)
    print(f"{User.steps} steps")
    assert User.steps > STEPS // 2
