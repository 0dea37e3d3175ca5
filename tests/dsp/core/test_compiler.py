import subprocess
import sys

from support.process import environment

_ONE_FRAME = "from hertzfall.dsp import Stft; print(round(Stft(64, 64).power([1] * 64)[0, 0]))"


def _run(code, **env):
    return subprocess.run([sys.executable, "-c", code], env=environment(env), capture_output=True, text=True)


def test_it_runs_with_nowhere_to_cache():
    result = _run(_ONE_FRAME, NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator", NUMBA_CACHE_DIR="/dev/null/x")
    assert (result.stdout, result.stderr) == ("1\n", "")


def test_a_damaged_cache_is_replaced(tmp_path):
    assert _run(_ONE_FRAME, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "1\n"
    (index,) = tmp_path.rglob("*_power_frames*.nbi")
    index.write_bytes(b"damaged")
    assert _run(_ONE_FRAME, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "1\n"
    assert index.read_bytes() != b"damaged"


def test_it_still_runs_and_caches_once_numbas_private_names_have_gone(tmp_path):
    gone = "import numba.core.caching, numba.core.ccallback; del numba.core.caching.FunctionCache; "
    result = _run(gone + _ONE_FRAME, NUMBA_CACHE_DIR=str(tmp_path))
    assert (result.stdout, result.stderr, len(list(tmp_path.rglob("*_power_frames*.nbi")))) == ("1\n", "", 1)
