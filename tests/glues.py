"""Trees to protect, and .glue files that potsherd would not write."""

import os
import random
import stat
from hashlib import sha256
from pathlib import Path

from sherds import noise

from potsherd.media.files.glue.manifest import Entry, Kind
from potsherd.media.files.glue.plan import plan_glue
from potsherd.media.files.glue.writer import write_glue
from potsherd.media.files.request import parse_request
from potsherd.progress import silent


def make_tree(root="tree"):
    sizes = {"a.txt": 30_000, "empty": 0, "sub/b": 7, "sub/deep/c": 40_000, "sub/caf\udce9 \n": 900, "z": 5000}
    for number, (name, size) in enumerate(sizes.items()):
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(noise(size, number))
        path.chmod([0o644, 0o600, 0o755][number % 3])
    Path(root, "hollow").mkdir(0o750)
    os.symlink("../a.txt", f"{root}/sub/link")
    os.symlink("/nowhere", f"{root}/dangling")
    for number, path in enumerate([Path(root), *sorted(Path(root).rglob("*"))]):
        os.utime(path, ns=(0, 10**18 + 1001 * number), follow_symlinks=False)
    return snapshot(root)


def snapshot(root):
    """Everything that a .glue keeps."""
    found = {}
    for path in [Path(root), *Path(root).rglob("*")]:
        status = path.lstat()
        content = os.readlink(path) if path.is_symlink() else path.read_bytes() if path.is_file() else None
        found[str(path.relative_to(root))] = (content, stat.S_IMODE(status.st_mode), status.st_mtime_ns)
    return found


def scatter(pieces, folder="heap"):
    """Under names that say nothing."""
    Path(folder).mkdir()
    for piece, name in zip(pieces, random.Random(1).sample(range(10**6), len(pieces)), strict=True):
        Path(folder, str(name)).write_bytes(piece)


def forge(path, *entries):
    """Each is a depth, a name, and None for a folder, bytes for a file or text for a link. The rungs hold all data."""
    listing, data = b"", b""
    for depth, name, content in entries:
        if isinstance(content, bytes):
            entry = Entry(Kind.FILE, depth, name, 0o6777, 0, len(content), sha256(content).digest())
            data += content
        else:
            entry = Entry(Kind.LINK if content else Kind.FOLDER, depth, name, 0o755, 0, 0, (content or "").encode())
        listing += entry.packed()
    shape = plan_glue(len(data), len(listing), parse_request(None, 8, 1000, None)).shape
    with open(path, "wb") as out:
        write_glue(out, shape, listing, lambda: [data], silent)
