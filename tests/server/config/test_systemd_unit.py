import subprocess
import sys

from support.process import ROOT
from support.waiting import tool


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "hertzfall.service"
    unit.write_text(
        (ROOT / "config" / unit.name).read_text().replace("=/opt/hertzfall/bin/hertzfall", f"={sys.executable}")
    )
    for check in (["verify"], ["security", "--offline=true", "--threshold=20"]):
        result = subprocess.run([tool("systemd-analyze"), *check, unit], capture_output=True, text=True)
        assert (result.returncode, unit.name in result.stderr) == (0, False), result.stdout + result.stderr


def test_the_sound_module_is_loaded_before_its_devices_are_allowed():
    text = (ROOT / "config" / "hertzfall.service").read_text()
    assert {line.partition("=")[0] for line in text.splitlines() if "modprobe@snd.service" in line} == {
        "Wants",
        "After",
    }
