"""Numbers and users' text, as they appear in messages."""


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def printable(text: object) -> str:
    """Escape whatever a terminal would act on or hide."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in shown)


def quoted(text: object, most: int = 60) -> str:
    shown = str(text)
    return f"'{printable(shown[:most])}{'...' if len(shown) > most else ''}'"


def listed(items: list[str], most: int = 6) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def in_bytes(size: int) -> str:
    for unit, scale in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if size >= 10 * scale or (size >= scale and unit != "kB"):
            return f"{size / scale:.4g} {unit}"
    return counted(size, "byte")
