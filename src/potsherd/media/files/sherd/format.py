"""What ends the payload of a .sherd, after the file and its padding."""

from hashlib import sha256
from struct import Struct
from typing import NamedTuple

from potsherd.media.files.frame import NEWEST_VERSION, Framing, Geometry

MAX_NAME_BYTES = 1024
_NAME_LENGTH_BYTES = 2
_ATTRIBUTES = Struct(">HqI")  # from version 2: the mode, and the seconds and nanoseconds of the last change
_SIZE_AND_DIGEST = Struct(">Q32s")
_UNKNOWN_MODE = 0xFFFF


class Attributes(NamedTuple):
    mode: int
    modified_ns: int


class Trailer(NamedTuple):
    name: bytes
    size: int
    digest: bytes
    attributes: Attributes | None = None

    def packed(self, version: int) -> bytes:
        attributes = b""
        if version > 1:
            mode, modified_ns = self.attributes or (_UNKNOWN_MODE, 0)
            attributes = _ATTRIBUTES.pack(mode, *divmod(modified_ns, 10**9))
        name_length = len(self.name).to_bytes(_NAME_LENGTH_BYTES)
        return self.name + name_length + attributes + _SIZE_AND_DIGEST.pack(self.size, self.digest)

    def framing(self, geometry: Geometry) -> Framing:
        """The identifier depends on the trailer, so it vouches for the name and the attributes too."""
        return Framing(
            geometry, sha256(geometry.magic + geometry.packed() + self.packed(geometry.version)).digest()[:6]
        )


def trailer_bytes(name_bytes: int = MAX_NAME_BYTES, version: int = NEWEST_VERSION) -> int:
    return name_bytes + _NAME_LENGTH_BYTES + (_ATTRIBUTES.size if version > 1 else 0) + _SIZE_AND_DIGEST.size


def read_trailer(end: bytes, framing: Framing) -> Trailer | None:
    """The trailer in the last bytes of a payload, if it is the one that the identifier was made from."""
    geometry = framing.geometry
    name_stop = len(end) - trailer_bytes(0, geometry.version)
    if name_stop < 0:
        return None
    name_length = int.from_bytes(end[name_stop : name_stop + _NAME_LENGTH_BYTES])
    name = end[max(0, name_stop - name_length) : name_stop]
    size, digest = _SIZE_AND_DIGEST.unpack(end[-_SIZE_AND_DIGEST.size :])
    attributes = None
    if geometry.version > 1:
        mode, seconds, nanoseconds = _ATTRIBUTES.unpack_from(end, name_stop + _NAME_LENGTH_BYTES)
        if mode != _UNKNOWN_MODE and nanoseconds < 10**9:
            attributes = Attributes(mode, seconds * 10**9 + nanoseconds)
    trailer = Trailer(name, size, digest, attributes)
    fits = size + trailer_bytes(len(name), geometry.version) <= geometry.needed * geometry.symbol_bytes
    return trailer if fits and trailer.framing(geometry).identity == framing.identity else None
