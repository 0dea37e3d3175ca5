import doctest
import json
import re
import subprocess
import sys

import pytest
import soundfile

from support.audio import s16
from support.process import ROOT
from support.signals import RATE, sine

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_librarys_examples_run_as_shown():
    text = (ROOT / "docs" / "library.md").read_text().replace("```", "")
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "library", None, 0))
    assert (failed, tried > 20) == (0, True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_a_measurement_declared_as_the_manual_shows_gets_a_route_and_a_place_in_analyse(spawn, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.S)
    (script := tmp_path / "with_crest.py").write_text(
        "import numpy as np\n"
        "from hertzfall.server.cli import main\n"
        "from hertzfall.server.measure import catalogue\n"
        "from hertzfall.server.measure.declaration import *\n"
        "from hertzfall.server.model.selection import Selection\n"
        f"{example}\ncatalogue.MEASUREMENTS += (CREST,)\nmain()\n"
    )
    service = spawn("--source", "tone:997", command=[sys.executable, script])
    assert service.get("crest")["crest_db"] == pytest.approx(3.01, abs=0.02)
    soundfile.write(tmp_path / "tone.wav", sine(997, -6, RATE), RATE)
    printed = subprocess.check_output([sys.executable, script, "analyse", tmp_path / "tone.wav", "--json"])
    assert json.loads(printed)["crest"] == {"crest_db": pytest.approx(3.01, abs=0.02)}


def test_the_manuals_sender_becomes_a_source(serve):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "pushing.md").read_text("utf-8"), re.S)
    service = serve("demo")
    script = example.replace(":8000", f":{service.port}").replace("connect(address)", "connect(address, proxy=None)")
    subprocess.run([sys.executable, "-c", script], input=s16(sine(997, -6, RATE // 2)), check=True)
    assert service.get("peaks", source="shed")["peaks"][0]["frequency_hz"] == pytest.approx(997, abs=0.01)
