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
