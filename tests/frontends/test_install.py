"""A wheel holds everything, and its command works away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_is_complete(tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    for folder in "fram_core", "data":
        shutil.copytree(
            ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__py*", "*.mp4")
        )
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, project)
    expected = {
        path.relative_to(project).as_posix().replace("data/", "fram_core/data/", 1)
        for path in project.glob("*/**/*")
        if path.is_file()
    }
    (project / "data" / "baby.mp4").write_text("a download, which must stay out")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, project], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
        wheel.extractall(site)

    environment = {**os.environ, "PYTHONPATH": str(site), "FRAM_DATA_DIR": ""}
    script = (
        "import sys; from fram_core.frontends.cli import build_parser; build_parser();"
        "heavy = {'matplotlib', 'pandas', 'pooch', 'scipy.signal'} & set(sys.modules);"
        "from fram_core.video import clips; print(clips.DATA, clips.clip_folder().name, heavy)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert output.decode().strip() == f"{site / 'fram_core' / 'data'} fram set()"
