"""Only what a job needs is loaded."""

import subprocess
import sys


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_finding_a_clip_loads_no_decoder_and_no_compiler():
    assert not loaded_by("import fram_core.video.clips") & {"av", "numba", "fram_core.video.source"}
