"""Sliders that recompute a figure in Jupyter and leaf through precomputed ones in the book."""

import base64
import html
import inspect
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import HTML, display
from matplotlib.figure import Figure

from fram_core.frontends.notebook.figures import (
    PIXELS_PER_INCH,
    describe,
    encode,
    page_width,
    render,
)
from fram_core.frontends.notebook.session import mode

MAX_VIEWS = 64

_LABELS = {"alpha": "gain α", "nu": "order ν", "memory": "memory K"}

# The views are in row-major order of the sliders' positions.
_SHOW_VIEW = """
let view = 0;
for (const slider of this.querySelectorAll('input')) {
  const values = slider.parentNode.querySelectorAll('span[data-value]');
  values.forEach((value, i) => value.hidden = i != slider.value);
  slider.ariaValueText = values[slider.value].textContent;
  view = view * values.length + Number(slider.value);
}
this.querySelectorAll('img').forEach((picture, i) => picture.hidden = i != view);
"""

Draw = Callable[..., Figure | None]


def explore(draw: Draw, **values: Iterable[Any]) -> None:
    """Show a figure with one slider for each keyword.

    Parameters
    ----------
    draw
        Takes one value for each keyword and makes a Matplotlib figure. A slider starts at the
        default of its argument if that is among its values, and otherwise in the middle.
    **values
        The positions of each slider. The built book holds a picture for every combination,
        of which there may be 64 at most.

    Examples
    --------
    >>> def draw(nu=0.3):
    ...     plt.plot(np.linspace(0, 1) ** nu)
    >>> explore(draw, nu=[0.1, 0.3, 0.5, 0.7])  # doctest: +SKIP
    """
    options = {name: list(positions) for name, positions in values.items()}
    if not options or min(map(len, options.values())) < 2:
        raise ValueError("explore needs at least one slider, and two values or more for each")
    if (views := math.prod(map(len, options.values()))) > MAX_VIEWS:
        raise ValueError(f"the sliders have {views} combinations; at most {MAX_VIEWS} fit a page")

    arguments = inspect.signature(draw).parameters
    start = {}
    for name, positions in options.items():
        default = arguments[name].default if name in arguments else None
        start[name] = positions.index(default) if default in positions else len(positions) // 2

    if mode() == "live":
        display(_live(draw, options, start))
    elif mode() == "book":
        display(HTML(_precomputed(draw, options, start)))
    else:
        display(_figure(draw, options, start))


def _figure(draw: Draw, options: dict[str, list], chosen: dict[str, int]) -> Figure:
    result = draw(**{name: options[name][position] for name, position in chosen.items()})
    figure = result if isinstance(result, Figure) else plt.gcf()
    plt.close(figure)
    return figure


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " "))


def _caption(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_caption, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _live(draw: Draw, options: dict[str, list], start: dict[str, int]) -> Any:
    import ipywidgets as widgets

    picture = widgets.Image(format="png", layout={"max_width": "100%"})
    sliders = {
        name: widgets.SelectionSlider(
            options=[(_caption(value), i) for i, value in enumerate(positions)],
            value=start[name],
            description=_label(name),
            style={"description_width": "9em"},
            layout={"width": "32em"},
        )
        for name, positions in options.items()
    }

    def redraw(_change: Any = None) -> None:
        figure = _figure(draw, options, {name: slider.value for name, slider in sliders.items()})
        picture.width = page_width(figure)
        figure.set_dpi(PIXELS_PER_INCH)  # A quick answer matters more here than a fine one.
        picture.value = encode(render(figure), "png", compress_level=1)

    redraw()
    for slider in sliders.values():
        slider.observe(redraw, "value")
    return widgets.VBox([*sliders.values(), picture])


def _precomputed(draw: Draw, options: dict[str, list], start: dict[str, int]) -> str:
    parts = []
    for name, positions in options.items():
        captions = "".join(
            f"<span data-value{' hidden' * (i != start[name])}>{html.escape(caption)}</span>"
            for i, caption in enumerate(map(_caption, positions))
        )
        parts.append(
            f'<label><span>{html.escape(_label(name))}</span><input type="range" min="0" '
            f'max="{len(positions) - 1}" value="{start[name]}" autocomplete="off">'
            f"{captions}</label>"
        )
    for combination in itertools.product(*(range(len(v)) for v in options.values())):
        chosen = dict(zip(options, combination, strict=True))
        figure = _figure(draw, options, chosen)
        data = base64.b64encode(encode(render(figure), "webp", quality=85, method=2)).decode()
        parts.append(
            f'<img{" hidden" * (chosen != start)} width="{page_width(figure)}" '
            f'alt="{html.escape(describe(figure))}" src="data:image/webp;base64,{data}">'
        )
    return f'<div class="fram-explore" oninput="{_SHOW_VIEW}">{"".join(parts)}</div>'
