import fram_core
from book.tools.notebooks import ROOT


def test_the_api_page_lists_everything_that_is_promised():
    page = (ROOT / "book" / "api.md").read_text()
    assert [name for name in fram_core.__all__ if f":: fram_core.{name}\n" not in page] == []
