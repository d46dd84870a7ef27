"""The docstrings are the API reference. Holds each public name to a complete one, and runs the examples."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from functools import cached_property

import pytest

import potsherd
from potsherd import InputError, archive, dna, files, printing

MODULES = [potsherd, files, archive, printing, dna]
NO_ERRORS = "Raises no error of its own."


def own_classes(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("potsherd")]


def fields_of(cls):
    names = {name for base in own_classes(cls) for name in inspect.get_annotations(base)}
    return {name for name in names if not name.startswith("_")}


def public_names():
    for module in MODULES:
        yield module.__name__, module
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                members = {member for base in own_classes(value) for member in vars(base)} - fields_of(value)
                for member in sorted(member for member in members if not member.startswith("_")):
                    yield f"{module.__name__}.{name}.{member}", getattr(value, member)


PUBLIC = dict(public_names())


def section(docstring, title):
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", docstring + "\n", re.MULTILINE)
    return found[1] if found else ""


def entries(docstring, title):
    """The names that a section describes."""
    return re.findall(r"^    \**(\w+): \S", section(docstring, title), re.MULTILINE)


def mismatches(documented, real):
    yield from (f"{name} is undocumented" for name in real if name not in documented)
    yield from (f"{name} is documented, but does not exist" for name in documented if name not in real)


def errors_raised_in(function):
    """Those of the public errors that its own body raises."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    raised = " ".join(ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Raise))
    return set(re.findall(r"raise (InputError|DecodeError)\(", raised))


def function_faults(function, docstring):
    parameters = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    yield from mismatches(entries(docstring, "Args"), parameters)
    if not section(docstring, "Returns").strip():
        yield "no Returns section"
    errors = entries(docstring, "Raises")
    if not errors and NO_ERRORS not in docstring:
        yield f"no Raises section, nor {NO_ERRORS!r}"
    yield from (f"{error} is undocumented" for error in sorted(errors_raised_in(function) - set(errors)))
    examples = doctest.DocTestParser().get_examples(section(docstring, "Examples"))
    if not any(f"{function.__name__}(" in each.source for each in examples) or not any(each.want for each in examples):
        yield "no example that calls it and shows a result"


def faults(value):
    docstring = inspect.cleandoc(value.__doc__ or "")
    # A dataclass or a named tuple with no docstring is given its signature for one.
    if not docstring or (inspect.isclass(value) and docstring.startswith(f"{value.__name__}(")):
        return ["no docstring"]
    if inspect.isclass(value):
        return list(mismatches(entries(docstring, "Attributes"), sorted(fields_of(value))))
    if inspect.ismodule(value) or isinstance(value, property | cached_property):
        return []
    return list(function_faults(value, docstring))


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented(name):
    assert faults(PUBLIC[name]) == []


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_examples(name, tmp_path, monkeypatch):
    """Each starts in an empty folder with nothing imported, as it would for a reader who pastes it."""
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted
    assert not result.failed


def test_methods_and_properties_count_as_public():
    assert {"potsherd.Code.decode", "potsherd.Code.name", "potsherd.dna.Pool.bases"} <= set(PUBLIC)
    assert fields_of(potsherd.Code) == {"scheme", "bits", "breaks", "loss", "oriented"}


def test_what_a_docstring_lacks_is_noticed():
    def halve(number, *, exactly):
        """Halve a number.

        Args:
            number: The number.
            roughly: A parameter that has gone.
        """
        raise InputError(number)

    @dataclasses.dataclass
    class Bare:
        size: int

    assert faults(halve) == [
        "exactly is undocumented",
        "roughly is documented, but does not exist",
        "no Returns section",
        f"no Raises section, nor {NO_ERRORS!r}",
        "InputError is undocumented",
        "no example that calls it and shows a result",
    ]
    assert faults(Bare) == ["no docstring"]
