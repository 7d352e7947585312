"""Robust clustering for high-dimensional data. Start with `help(thddc.THDDC)`.

The public API is the names below and the modules `constraints`, `datasets`, `metrics`, `plots` and `explorers`.
"""

from importlib.metadata import PackageNotFoundError as _PackageNotFoundError
from importlib.metadata import version as _version

from thddc import constraints, datasets, metrics
from thddc._base import DegenerateFitWarning
from thddc._diagnostics import diagnose
from thddc._estimator import THDDC
from thddc._hddc import HDDC
from thddc._model import SubspaceMixture
from thddc._persistence import load, save
from thddc._rlg import RLG, TrimmedKMeans
from thddc._search import FromLabels, GrowingDimensions, RandomStarts
from thddc._selection import likelihood_curves, select_model
from thddc._tclust import TCLUST

try:
    __version__ = _version("thddc")
except _PackageNotFoundError:  # a checkout that is not installed
    __version__ = "unknown"

__all__ = [
    "HDDC",
    "RLG",
    "TCLUST",
    "THDDC",
    "DegenerateFitWarning",
    "FromLabels",
    "GrowingDimensions",
    "RandomStarts",
    "SubspaceMixture",
    "TrimmedKMeans",
    "constraints",
    "datasets",
    "diagnose",
    "likelihood_curves",
    "load",
    "metrics",
    "save",
    "select_model",
]
