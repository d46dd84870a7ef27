import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distributions
from importlib.util import find_spec
from itertools import product

import pytest
from examples import PAGES, blocks, check_transcript, copy_inputs
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

import potsherd

needs_the_index = pytest.mark.skipif(
    not os.environ.get("CI"), reason="builds a wheel from the package index; runs in CI"
)
LOCK = ROOT / "constraints.txt"
USES_AN_EXTRA = re.compile(r"potsherd print|printing|--plot|largest|\.xlsx")


def pins():
    return [Requirement(line) for line in LOCK.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]


def locked_versions(environment):
    chosen = (pin for pin in pins() if not pin.marker or pin.marker.evaluate(environment))
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in chosen}


def test_the_lock_holds_only_exact_versions():
    assert [pin for pin in pins() if [each.operator for each in pin.specifier] != ["=="]] == []


def test_the_lock_satisfies_every_requirement_on_every_python_and_system():
    listed = subprocess.check_output([sys.executable, ROOT / ".ci/requirements.py"], text=True)
    for python, system in product(("3.11", "3.12", "3.13", "3.14"), ("linux", "darwin", "win32")):
        environment = {"python_version": python, "python_full_version": f"{python}.0", "sys_platform": system}
        versions = locked_versions(environment)
        for wanted in map(Requirement, listed.splitlines()):
            if not wanted.marker or wanted.marker.evaluate(environment):
                version = versions.get(canonicalize_name(wanted.name))
                assert version, f"{wanted} is not locked: run `make lock`"
                assert version in wanted.specifier, f"{wanted} is locked at {version}: run `make lock`"


@pytest.mark.skipif(not os.environ.get("CI"), reason="only CI must hold nothing but locked packages")
def test_every_installed_package_is_the_locked_one():
    found = distributions(path=[sysconfig.get_path("purelib")])
    installed = {canonicalize_name(package.name): package.version for package in found}
    unlocked = dict(installed.items() - locked_versions({}).items())
    assert unlocked.keys() <= {"potsherd", "pip", "setuptools"}  # the last two come with the environment


def pip_install(folder, python, *options, **variables):
    """Installs a clean copy of the source, with the locked packages."""
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "*.so", "build", "dist", "__pycache__"))
    environment = os.environ | variables | {"PIP_CONSTRAINT": LOCK.name, "PIP_BUILD_CONSTRAINT": LOCK.name}
    command = [python, "-m", "pip", "install", *options, "."]
    return subprocess.run(command, env=environment, cwd=source, check=False, capture_output=True, text=True)


def install_without_a_compiler(folder, require_kernel):
    options = ["--no-deps", "--target", folder / "site"]
    return pip_install(folder, sys.executable, *options, CXX="/no/compiler", POTSHERD_REQUIRE_KERNEL=require_kernel)


def test_the_citation_names_this_version():
    assert f"\nversion: {potsherd.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@needs_the_index
def test_a_build_that_requires_the_kernel_fails_without_a_compiler(tmp_path):
    result = install_without_a_compiler(tmp_path, require_kernel="1")
    assert result.returncode != 0
    assert "/no/compiler" in result.stderr


@needs_the_index
def test_it_installs_and_runs_without_a_compiler(tmp_path):
    result = install_without_a_compiler(tmp_path, require_kernel="")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "site" / f"potsherd-{potsherd.__version__}.dist-info").is_dir()

    # -S keeps the checkout's own editable install out of the way.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path[::-1]])}
    for argument, expected in (("--version", "engine: python"), ("demo", "Recovered: 'potsherd'")):
        command = [sys.executable, "-S", "-m", "potsherd", argument]
        assert expected in subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)


def install_without_extras(folder):
    """Gives the programs' folder of a new environment. Its kernel is a copy of this one's, to save compiling it."""
    subprocess.run([sys.executable, "-m", "venv", folder / "bare"], check=True)
    result = pip_install(folder, folder / "bare/bin/python", "--config-settings=wheel.cmake=false")
    assert result.returncode == 0, result.stderr
    (engine,) = folder.glob("bare/lib/*/site-packages/potsherd/engine")
    shutil.copy(find_spec("potsherd.engine._kernel").origin, engine)
    return folder / "bare/bin"


def examples_without_extras(page, language):
    return [block for block in blocks(page, language) if not USES_AN_EXTRA.search(block)]


@needs_the_index
def test_every_example_that_needs_no_extra_runs_without_any(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    programs = install_without_extras(tmp_path)
    assert "engine: python" not in subprocess.check_output([programs / "potsherd", "--version"], text=True)
    for number, page in enumerate(PAGES):
        folder = tmp_path / f"{number}-{page.stem}"
        folder.mkdir()
        copy_inputs(folder)
        check_transcript("".join(examples_without_extras(page, "console")), folder, programs)
        if examples := examples_without_extras(page, "pycon"):
            (folder / "examples.txt").write_text("\n".join(examples), encoding="utf-8")
            subprocess.run(
                [programs / "python", "-m", "doctest", "-o", "ELLIPSIS", "examples.txt"], cwd=folder, check=True
            )

    # That this is refused also shows that the environment is bare.
    refusal = """$ potsherd print example -o pawn.stl; echo "exit $?"\n...'print' extra...\nexit 2\n"""
    check_transcript(refusal, tmp_path, programs)
