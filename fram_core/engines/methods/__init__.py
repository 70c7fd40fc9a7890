"""The registry of methods. To add one, subclass `Method` in a file of its own and list it here."""

from fram_core.engines.methods.base import Method
from fram_core.engines.methods.colour import Colour
from fram_core.engines.methods.fram import Fram

METHODS: dict[str, type[Method]] = {
    "fram": Fram,
    "evm": Fram,
    "colour": Colour,
}
