"""From the options of `fram magnify` to parameters, and back to a command line."""

import os
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from fram_core.engines.parameters import Parameters
from fram_core.frontends.presets import PRESETS
from fram_core.operators.arguments import one_of
from fram_core.video.masks import read_mask

ON_BY_DEFAULT = ("adaptive", "prime")


def apply_preset(
    preset: str | None, band: Any, alpha: Any, method: str | None
) -> tuple[Any, Any, str]:
    """Fill in the band, the gain and the method that were not given."""
    if band is None and preset is None:
        raise ValueError(
            "say what to magnify: --band LOW HIGH in Hz, --band auto, "
            f"or --preset ({', '.join(PRESETS)})"
        )
    base: Any = Parameters if preset is None else PRESETS[one_of("preset", preset, PRESETS)]
    band = base.band if band is None else band
    return band, base.alpha if alpha is None else alpha, base.method if method is None else method


def load_mask(mask: np.ndarray | str | os.PathLike[str] | None) -> tuple[Any, list[Path]]:
    """Give a mask as an array, and the files that it came from."""
    if not isinstance(mask, str | os.PathLike):
        return mask, []
    path = Path(mask).expanduser()
    return read_mask(path), [path]


def describe_settings(parameters: Parameters, **options: Any) -> str:
    """Spell parameters and further `options` as the command line does; unset ones are left out."""
    always = ["band", "alpha", *["nu"] * parameters.has_order, "levels", "method"]
    others = [field for field in fields(parameters) if field.name not in ("fps", "nu", "mask")]
    changed = [field.name for field in others if getattr(parameters, field.name) != field.default]
    return spell(**{name: getattr(parameters, name) for name in always + changed} | options)


def spell(**options: Any) -> str:
    """Spell keyword arguments as the flags of the command; those that are None are left out."""
    words = []
    for name, value in options.items():
        flag = "range" if name == "value_range" else name.replace("_", "-")
        if value is None or (value is False and name not in ON_BY_DEFAULT):
            continue
        words.append(("--no-" if value is False else "--") + flag)
        if isinstance(value, str):
            words.append(shlex.quote(value))
        elif not isinstance(value, bool):
            words += [f"{float(number):.10g}" for number in np.ravel(value)]
    return " ".join(words)
