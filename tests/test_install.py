import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import potsherd

needs_the_index = pytest.mark.skipif(
    not os.environ.get("CI"), reason="builds a wheel from the package index; runs in CI"
)


def install_without_a_compiler(folder, require_kernel):
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "*.so", "build", "dist", "__pycache__"))
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder / "site", source]
    environment = os.environ | {"CXX": "/no/compiler", "POTSHERD_REQUIRE_KERNEL": require_kernel}
    return subprocess.run(install, env=environment, check=False, capture_output=True, text=True)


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
