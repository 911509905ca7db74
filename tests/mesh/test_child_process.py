import sys

import numpy as np
import pytest

from femheat.mesh.child_process import run_in_child


@pytest.fixture
def run(tmp_path):
    def run(body, max_bytes=2**31):
        script = tmp_path / "script.py"
        script.write_text(f"import os, sys, numpy\ndef answer(count):\n    {body}\n")
        return run_in_child(script, (3,), 60, max_bytes)

    return run


def test_what_a_library_prints_does_not_spoil_the_answer(run):
    data, (array,) = run(
        "os.write(1, b'Info'); print('Info'); "
        "return {'ß': 'femheat' in sys.modules}, [numpy.arange(count)]"
    )
    assert data == {"ß": False}
    np.testing.assert_array_equal(array, [0, 1, 2])


@pytest.mark.parametrize(
    ("body", "text"),
    [("os._exit(0)", "^$"), ("os.abort()", "^$"), ("raise KeyError(count)", "^KeyError: 3$")],
)
def test_a_child_without_an_answer_is_reported(run, body, text):
    with pytest.raises(ChildProcessError, match=text):
        run(body)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit on memory.")
def test_the_memory_is_limited(run):
    with pytest.raises(ChildProcessError, match="Unable to allocate"):
        run("return numpy.empty(2**31, 'u1').size, []", max_bytes=2**30)
