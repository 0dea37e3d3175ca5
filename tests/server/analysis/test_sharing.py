import os

import pytest

from hertzfall.server.analysis.sharing import file_bytes, worker_count
from support.process import posix_only

NIGHT = [100e6] * 40


@pytest.mark.parametrize(
    ("sizes_bytes", "jobs", "cores", "memory_bytes", "count"),
    [
        pytest.param(NIGHT, None, 4, 16e9, 4, id="one for each core"),
        pytest.param(NIGHT, None, 1, 16e9, 0, id="one core"),
        pytest.param(NIGHT, None, 4, 2e9, 2, id="little memory"),
        pytest.param(NIGHT, None, 4, 1e9, 0, id="less memory"),
        pytest.param(NIGHT, None, 128, float("inf"), 16, id="a huge machine"),
        pytest.param(NIGHT[:3], None, 8, 16e9, 3, id="few files"),
        pytest.param(NIGHT[:1], 4, 4, 16e9, 0, id="one file"),
        pytest.param([1e6] * 5, None, 4, 16e9, 0, id="a quick job"),
        pytest.param([1e3] * 500, None, 4, 16e9, 4, id="many small files"),
        pytest.param([1e3] * 5, 3, 1, 1e9, 3, id="as many as are asked for"),
        pytest.param(NIGHT, 1, 4, 16e9, 0, id="one at a time"),
    ],
)
def test_the_workers_suit_the_job_and_the_machine(sizes_bytes, jobs, cores, memory_bytes, count):
    assert worker_count(sizes_bytes, jobs, cores, memory_bytes) == count


@posix_only
def test_only_what_another_process_can_read_is_shared(tmp_path):
    (path := tmp_path / "sound.wav").write_bytes(b"12345")
    os.mkfifo(tmp_path / "pipe")
    with path.open("rb") as file:
        others = ["-", "http://127.0.0.1/sound.wav", tmp_path / "pipe", tmp_path / "gone", f"/dev/fd/{file.fileno()}"]
        assert [file_bytes(str(each)) for each in (path, *others)] == [5] + [None] * len(others)
