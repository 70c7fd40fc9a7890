"""Only what a job needs is loaded."""

import subprocess
import sys

from tests.media import encode, grating, quantise


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_finding_a_clip_loads_no_decoder_and_no_compiler():
    assert not loaded_by("import fram_core.video.clips") & {"av", "numba", "fram_core.video.source"}


def test_a_video_file_loads_no_reader_of_stacks(tmp_path):
    path = encode(tmp_path / "a.mkv", quantise(grating()))
    loaded = loaded_by(f"from fram_core.video import open_video; open_video({str(path)!r})")
    assert [
        name for name in loaded if name.startswith(("tifffile", "fram_core.video.stacks."))
    ] == []
