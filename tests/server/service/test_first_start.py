"""A start whose code is not yet in the cache."""

import concurrent.futures
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from hertzfall.server.api import gate
from hertzfall.server.common.machine import memory_bytes
from support.process import COMMAND, ROOT, environment, posix_only, run
from support.service import Scripted, Service
from support.signals import RATE, sine
from support.waiting import PATIENCE_S, until

PUSH = "api/v1/push?name=sent&sample_rate=48000&format=f32le"


@pytest.fixture
def compiling(cleanup):
    """A service whose compilation stands at 40%, and a function that ends it."""
    source = Scripted()
    service = Service(sources={"s": source})
    compilation = service.station.compilation
    compilation.share, compilation.finished = 0.4, concurrent.futures.Future()

    def finish():
        compilation.share = 1.0
        compilation.finished.set_result(None)

    return source, cleanup.enter_context(service), finish


def test_the_page_and_the_status_are_served_before_any_source_opens(compiling):
    source, service, _ = compiling
    assert service.http.get(service.url).status_code == service.http.get(service.url + "healthz").status_code == 200
    with service.watch(status="true") as watcher:
        statuses = [watcher.next("status"), service.status(), service.get("overview")["sources"][0]]
    assert [(each["state"], each["compiled"]) for each in statuses] == [("starting", 0.4)] * 3
    assert source.sink is None


def test_requests_viewers_and_senders_that_came_early_are_served_when_it_is_compiled(compiling):
    source, service, finish = compiling

    def push():
        with connect(service.url.replace("http", "ws") + PUSH, proxy=None, open_timeout=PATIENCE_S) as link:
            return json.loads(link.recv(PATIENCE_S))["type"]

    with concurrent.futures.ThreadPoolExecutor() as pool, service.watch() as watcher:
        tones, greeting = pool.submit(service.get, "tones"), pool.submit(push)
        until(lambda: len(service._server.server_state.tasks) == 3)
        assert (tones.done(), greeting.done()) == (False, False)
        finish()
        source.play(sine(1000, -20, RATE))
        assert (watcher.next()["type"], watcher.next("row")["frame"]) == ("hello", 0)
        assert (tones.result()["source"], greeting.result()) == ("s", "hello")


def test_a_request_that_has_waited_long_enough_is_told_to_try_again(compiling, monkeypatch):
    monkeypatch.setattr(gate, "PATIENCE_S", 0.0)
    _, service, _ = compiling
    answer = service.http.get("peaks")
    assert (answer.status_code, answer.headers["Retry-After"], answer.json()["code"]) == (503, "5", "compiling")
    assert "40% done" in answer.json()["detail"]
    with pytest.raises(InvalidStatus, match="503"):
        connect(service.url.replace("http", "ws") + PUSH, proxy=None).__enter__()


def test_a_filter_is_compiled_before_the_worker_is_given_it(serve, monkeypatch):
    service = serve("tone:1000")
    asked, pipeline = [], service.station.unit(None).pipeline
    monkeypatch.setattr(service.station.compilation, "require", lambda _: asked.append(pipeline.setup.has_filters))
    service.patch(fft_size=1024)
    assert asked == []
    service.patch(prefilter="highpass:20")
    service.patch(prefilter="none")
    service.http.put("calibration/response", content="20 0\n1000 1\n20000 0\n").raise_for_status()
    assert asked == [False, False]


@posix_only
def test_a_helper_compiles_what_the_cache_lacks_and_a_pipe_loses_nothing_meanwhile(spawn, tmp_path):
    for name in ("dsp", "server", "web"):
        lacking = shutil.ignore_patterns("history_rows.*.nbc", "convolution._add_parts.*.nbc")
        shutil.copytree(ROOT / name, tmp_path / "hertzfall" / name, ignore=lacking)
    sine(997, -6, RATE // 2).astype("<f4").tofile(tmp_path / "tone")
    with subprocess.Popen(["cat", tmp_path / "tone"], stdout=subprocess.PIPE) as sender:
        raw = ("--raw", "f32le", "--sample-rate", RATE, "--channels", 1)
        service = spawn("--source", "-", *raw, env={"PYTHONPATH": os.fspath(tmp_path)}, stdin=sender.stdout)
        assert service.until_state("ended")["compiled"] == 1
    assert re.search(r"Compiling for.*Compiled\..*running at", service.output, re.DOTALL)
    levels = service.get("levels")
    assert (levels["duration_s"], levels["lzeq"]) == (0.5, pytest.approx(-6, abs=0.1))
    assert list(tmp_path.rglob("history_rows.*.nbc"))
    assert not list(tmp_path.rglob("convolution._add_parts.*.nbc")), "there is no filter"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("arguments", "status"), [(["--source", "demo"], 0), (["compile"], 130)])
def test_an_interrupt_ends_the_compiling_and_leaves_no_helper(tmp_path, cleanup, arguments, status):
    env = environment({"NUMBA_CACHE_DIR": str(tmp_path), "HERTZFALL_DATA_DIR": str(tmp_path), "HERTZFALL_PORT": "0"})
    process = cleanup.enter_context(subprocess.Popen([*COMMAND, *arguments], env=env, stderr=subprocess.PIPE))
    cleanup.callback(process.kill)
    children = Path(f"/proc/{process.pid}/task")
    helpers = until(lambda: [pid for file in children.glob("*/children") for pid in file.read_text().split()], 60)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_S) == status
    assert b"Compiled." not in process.stderr.read()
    assert not [pid for pid in helpers if Path(f"/proc/{pid}").exists()]


def test_the_compile_command_says_whether_the_cache_is_filled():
    assert run("compile").stdout == "All the code is compiled and in the cache.\n"
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": "/dev/null/x"}
    result = run("compile", env=nowhere)
    assert (result.returncode, "NUMBA_CACHE_DIR" in result.stderr) == (2, True)


def test_a_limit_on_an_enclosing_control_group_counts_as_the_memory(tmp_path):
    files = {
        "proc/self/cgroup": "0::/outer/inner\n",
        "sys/fs/cgroup/outer/memory.max": "500000000\n",
        "sys/fs/cgroup/outer/inner/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory_bytes(tmp_path) == 500_000_000
