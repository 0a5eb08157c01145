"""Loop-detector data from two or three lanes: reading it, and fitting the model to it."""

from twolane.observations.fitting.pipeline import fit
from twolane.observations.reading.choices import ReadError
from twolane.observations.reading.pipeline import read

__all__ = ["ReadError", "fit", "read"]
