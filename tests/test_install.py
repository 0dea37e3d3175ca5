"""The project as it is installed outside a checkout."""

import re
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.process import ROOT
from support.waiting import tool


def call(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by pip from a git URL, so this covers both ways of installing."""
    copy = tmp_path_factory.mktemp("repository")
    for name in ("dsp", "server", "web"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, copy)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m."],
    ):
        call(tool("git"), *step, cwd=copy)
    call(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        copy / "out",
        f"git+{copy.as_uri()}",
    )
    return next((copy / "out").glob("*.whl"))


def test_the_wheel_holds_every_source_file_under_one_name(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.partition("/")[0].partition("-")[0] for name in names} == {"hertzfall"}
    wanted = {
        f"hertzfall/{path.relative_to(ROOT).as_posix()}"
        for folder in ("dsp", "server", "web")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".js", ".css", ".html", ".svg", ".typed", ".conf")
    }
    assert wanted - names == set()


def test_installed_from_the_wheel_it_serves_its_page(wheel, spawn, tmp_path):
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel)
    # Borrow the dependencies. A plain path does not run the hook that points at the checkout.
    (packages,) = (tmp_path / "env").glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(next(path for path in sys.path if path.endswith("site-packages")))
    assert call(python, "-c", "import hertzfall.web as w; print(w.__file__)", cwd=tmp_path).startswith(str(packages))
    # The same source compiles to the same code, so spare the half minute.
    for cache in (*ROOT.glob("dsp/**/__pycache__"), *ROOT.glob("server/**/__pycache__")):
        target = packages / "hertzfall" / cache.relative_to(ROOT)
        shutil.copytree(cache, target, ignore=shutil.ignore_patterns("*.pyc"), dirs_exist_ok=True)
    service = spawn("--source", "tone:997@-6", command=[python.with_name("hertzfall")], cwd=tmp_path)
    assets = re.findall(r'(?:href|src)="([^"]+)"', service.http.get(service.url).text)
    assert "js/main.js" in assets
    assert {service.http.get(service.url + asset).status_code for asset in assets} == {200}
    assert service.get("peaks")["peaks"][0]["level_db"] == -6


@pytest.mark.parametrize(
    ("machine", "advice"),
    [
        (("Linux", "aarch64", 64, (3, 11), False), None),
        (("Windows", "AMD64", 64, (3, 14), False), None),
        (("Darwin", "x86_64", 64, (3, 13), False), None),
        (("Linux", "aarch64", 32, (3, 11), False), "64-bit Raspberry Pi OS"),
        (("Linux", "x86_64", 64, (3, 12), True), "glibc"),
        (("Darwin", "x86_64", 64, (3, 14), False), "3.13"),
    ],
)
def test_a_machine_with_no_wheels_is_told_what_to_do(machine, advice):
    said = runpy.run_path(str(ROOT / "setup.py"))["obstacle"](*machine)
    assert advice in said if advice else said == ""
