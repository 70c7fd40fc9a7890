"""Sentences, numbers and tables, shown to the reader and stored as text that nbval compares."""

import html
import inspect
import re
from collections.abc import Collection, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

from fram_core.frontends.notebook.session import mode

# MyST-NB hides a glued value behind any prefix; nbval is told to pass over the second one.
_QUOTED = "application/papermill.record/"
VOLATILE = "application/volatile.record/"
CAPTION = '<div class="fram-caption" style="font-size:0.92em;font-style:italic">'
# The sign of a value that rounds to zero differs between processors.
_SIGNED_ZERO = re.compile(r"(?<![^\s(*>])[-+](?=0(\.0+)?(?!\.?\d))")


def say(text: str) -> None:
    """Show Markdown as part of the chapter's prose. It is stored, and nbval compares it.

    Parameters
    ----------
    text
        Usually an f-string. It may hold maths, links and tables, and may be indented.

    Examples
    --------
    >>> say(f"EVM multiplies the noise by {ratio:.1f}.")  # doctest: +SKIP
    """
    display({"text/markdown": _SIGNED_ZERO.sub("", inspect.cleandoc(text))}, raw=True)


def caption(text: str) -> None:
    """Say, in Markdown, what to see in the figure or video above. It stands for ``plt.show()``."""
    if plt.get_fignums():
        plt.show()
    say(f"{CAPTION}\n\n{inspect.cleandoc(text)}\n\n</div>")


def volatile(value: Any, spec: str = "") -> str:
    """Format a value that differs between runs, such as a timing, so that nbval passes over it."""
    return f'<span class="volatile">{value:{spec}}</span>'


def _format(value: Any, spec: str | None) -> str:
    if isinstance(value, str):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if spec is None:
        spec = ".4g" if isinstance(value, float | np.floating) else ""
    return _SIGNED_ZERO.sub("+" * spec.startswith("+"), format(value, spec))


def glue(name: str, kind: str, content: str, prefix: str = _QUOTED) -> None:
    """Keep `content` of a MIME `kind` out of sight, for MyST-NB to paste by `name`."""
    metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}}
    display({prefix + kind: content}, raw=True, metadata=metadata)


def quote(name: str, value: Any, spec: str | None = None, *, volatile: bool = False) -> None:
    """Keep a result for the prose, where ``{glue:text}`name``` stands for it.

    Parameters
    ----------
    name
        Unique within the notebook.
    value
        A number, or finished text.
    spec
        A format such as ``".2f"`` or ``".0%"``; by default, four significant digits.
    volatile
        True for a timing or anything else that differs between runs: nbval does not compare it.
    """
    text = _format(value, spec)
    if mode() == "live":  # Jupyter does not fill in the prose, so its reader gets the value here.
        print(f"{name} = {text}")
    else:  # In quotation marks, or MyST-NB would read "0.50" as a number and show 0.5.
        glue(name, "text/plain", repr(text), VOLATILE if volatile else _QUOTED)


def show_table(
    table: pd.DataFrame,
    formats: str | Mapping[Any, str] | None = None,
    *,
    caption: str = "",
    volatile: Collection[Any] = (),
) -> None:
    """Show a table, with its index unless that merely counts the rows.

    Parameters
    ----------
    table
        Numbers or text. Missing values appear as a dash.
    formats
        One format such as ``".2f"``, or one for each named column; by default, four
        significant digits.
    caption
        A line above the table.
    volatile
        The columns, such as timings, that differ between runs. nbval compares all the others.
    """
    specs = formats if isinstance(formats, Mapping) else dict.fromkeys(table.columns, formats)
    if unknown := [name for name in [*specs, *volatile] if name not in list(table.columns)]:
        raise ValueError(f"no column {unknown[0]!r}; the table has {list(table.columns)}")

    shown, compared = table.astype(object), table.astype(object)
    for position, name in enumerate(table.columns):
        cells = [_format(value, specs.get(name)) for value in table.iloc[:, position]]
        shown.iloc[:, position] = [f"⟦{cell}⟧" for cell in cells] if name in volatile else cells
        compared.iloc[:, position] = "~" if name in volatile else cells

    index = not isinstance(table.index, pd.RangeIndex) or table.index.name is not None
    if index and all(table.index.names) and table.columns.nlevels == 1:
        shown, compared, index = shown.reset_index(), compared.reset_index(), False
    with pd.option_context("display.max_colwidth", None):
        markup = re.sub(r"\n\s*", "", shown.to_html(index=index, border=0))
        text = compared.to_string(index=index)
    markup = markup.replace("⟦", '<span class="volatile">').replace("⟧", "</span>")
    if caption:
        markup = markup.replace("<thead>", f"<caption>{html.escape(caption)}</caption><thead>", 1)
    display({"text/html": markup, "text/plain": f"{caption}\n{text}".lstrip("\n")}, raw=True)
