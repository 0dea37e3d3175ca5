import operator
import os
import subprocess
import sys

import pytest

from hertzfall.server.cli.process_pool import ProcessPool
from hertzfall.server.common.errors import UserError


def test_a_worker_that_dies_or_raises_fails_that_call_alone(capfd):
    with ProcessPool(operator.call, 1) as pool:
        calls = [(os.getpid,), (os.getpid,), (os._exit, 7), (int, "seven"), (print, "noise"), (int, "7")]
        first, second, died, raised, printed, last = (pool.submit(*call) for call in calls)
        assert (second.result(), printed.result(), last.result()) == (first.result(), None, 7)
        for future, status in ((died, 7), (raised, 1)):
            with pytest.raises(UserError, match=f"ended with status {status}"):
                future.result()
    assert (first.result() != os.getpid(), "ValueError" in capfd.readouterr().err) == (True, True)


def test_a_busy_worker_ends_with_a_parent_that_had_no_time_to_end_it():
    script = """if True:
        import os, sys
        from hertzfall.server.cli.process_pool import ProcessPool
        ProcessPool(exec, 1).submit("import sys, time; print('busy', file=sys.stderr, flush=True); time.sleep(100)", {})
        sys.stdin.read()
        os._exit(0)
    """
    with subprocess.Popen(
        [sys.executable, "-P", "-c", script], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as parent:
        assert parent.stderr.readline().strip() == b"busy"
        assert parent.communicate(timeout=60)[1] == b""  # the worker held that pipe too
