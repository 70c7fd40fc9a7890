"""Stage the sources beside the executed notebooks, and render them with Jupyter Book."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat

from book.tools import downloads, notebooks
from book.tools.notebooks import ROOT

BUILD = ROOT / "_build"


def pages() -> list[str]:
    """Return the pages in the table of contents, such as "notebooks/01_tour"."""
    return re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())


def build(*, publish: bool = False) -> None:
    """Build the whole book into ``_build/html``; see `notebooks.for_book` for `publish`."""
    stage = BUILD / "stage"
    paths = notebooks.select([])
    _stage(paths, stage, publish)
    _render(stage, ROOT)
    _add_files(paths, BUILD / "html")
    print(f"The book is at {BUILD / 'html' / 'index.html'}")


def preview(names: list[str], *, publish: bool = False) -> None:
    """Build some chapters or prose pages in a folder of their own, leaving all others empty."""
    prose = [name for name in names if (ROOT / "book" / f"{name}.md").exists()]
    chapters = [name for name in names if name not in prose]
    paths = notebooks.select(chapters) if chapters else []
    chosen = [path.stem for path in paths] + prose
    stage = BUILD / "preview" / chosen[0]
    _stage(paths, stage, publish)
    for page in map(Path, pages()):
        if page.name not in [*chosen, "references"]:
            _stand_in(page, stage)
    _render(stage, stage)
    _add_files(paths, stage / "_build" / "html")
    for page in map(Path, pages()):
        if page.name in chosen:
            print(stage / "_build" / "html" / f"{page}.html")


def _stand_in(page: Path, stage: Path) -> None:
    """Write a page that has nothing but the headings to which others may link."""
    if (notebook := ROOT / f"{page}.ipynb").exists():
        prose = [c.source for c in nbformat.read(notebook, 4).cells if c.cell_type == "markdown"]
        cell = nbformat.v4.new_markdown_cell(_headings("\n".join(prose)))
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), stage / f"{page}.ipynb")
    else:
        text = (ROOT / f"{page}.md").read_text(encoding="utf-8")
        (stage / f"{page}.md").write_text(_headings(text), encoding="utf-8")


def _headings(markdown: str) -> str:
    prose = re.sub(r"(?s)```.*?```", "", markdown)
    return "\n\n".join(re.findall(r"(?m)^#+ .*", prose))


def _stage(paths: list[Path], stage: Path, publish: bool) -> None:
    shutil.rmtree(stage, ignore_errors=True)
    not_pages = shutil.ignore_patterns("tools", "*.ipynb", "*.py", "__pycache__", ".*")
    shutil.copytree(ROOT / "book", stage / "book", ignore=not_pages)
    for page in (stage / "book").glob("*.md"):
        page.write_text(downloads.with_wheel(page.read_text("utf-8")), "utf-8")
    shutil.copytree(ROOT / "data", stage / "data", ignore=shutil.ignore_patterns("*.mp4"))
    # For the links to source files.
    shutil.copytree(ROOT / "fram_core", stage / "fram_core", ignore=shutil.ignore_patterns("__py*"))
    (stage / "notebooks").mkdir()
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, stage)

    def execute(path: Path) -> None:
        notebook = notebooks.for_book(path, publish=publish)
        downloads.add_links(notebook, path.name)
        nbformat.write(notebook, stage / path.relative_to(ROOT))

    notebooks.run_all(execute, paths)


def _add_files(paths: list[Path], site: Path) -> None:
    """Add what Sphinx does not make: the page "Try it", as it stands, and the downloads."""
    shutil.copytree(ROOT / "book" / "try", site / "book" / "try")
    downloads.write(paths, site)


def _render(stage: Path, output: Path) -> None:
    for stale in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(output / "_build" / stale, ignore_errors=True)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [str(stage), "--path-output", str(output), "--warningiserror", "--keep-going", "-q"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"{run.stderr.partition('Traceback')[0] or run.stderr}\nThe book did not build.")
