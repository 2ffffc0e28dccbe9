"""Bars, ticks, options, corporate events and universes from a Barkeep server, as data frames."""

from .client import Barkeep
from .notices import BarkeepError, BarkeepWarning, SimulatedDataWarning

__all__ = ["Barkeep", "BarkeepError", "BarkeepWarning", "SimulatedDataWarning"]
