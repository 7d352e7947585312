"""Robust clustering for high-dimensional data. Start with `help(thddc.THDDC)`.

The public API is the names below and the modules `constraints`, `datasets`, `metrics`, `plots` and `explorers`.
"""

from importlib.metadata import PackageNotFoundError as _PackageNotFoundError
from importlib.metadata import version as _version

from thddc import constraints, datasets, metrics
from thddc._batches.adjuster import BatchAdjuster
from thddc._engine.mixture import SubspaceMixture
from thddc._estimators.base import DegenerateFitWarning
from thddc._estimators.hddc import HDDC
from thddc._estimators.rlg import RLG, TrimmedKMeans
from thddc._estimators.searches import FromLabels, GrowingDimensions, HeldOutConsensus, RandomStarts
from thddc._estimators.tclust import TCLUST
from thddc._estimators.thdda import THDDA
from thddc._estimators.thddc import THDDC
from thddc._inspect.description import describe
from thddc._inspect.diagnose import diagnose
from thddc._inspect.monitoring import monitor
from thddc._io.persistence import load, save
from thddc._io.old_pickles import map_old_paths as _map_old_paths
from thddc._inspect.selection import likelihood_curves, select_model
from thddc._plot.report import write_report
from thddc._tree.cluster_tree import ClusterTree, cluster_tree
from thddc._tree.suggestions import suggest_rows

_map_old_paths()

try:
    __version__ = _version("thddc")
except _PackageNotFoundError:  # a checkout that is not installed
    __version__ = "unknown"

__all__ = [
    "HDDC",
    "RLG",
    "TCLUST",
    "THDDA",
    "THDDC",
    "BatchAdjuster",
    "ClusterTree",
    "DegenerateFitWarning",
    "FromLabels",
    "GrowingDimensions",
    "HeldOutConsensus",
    "RandomStarts",
    "SubspaceMixture",
    "TrimmedKMeans",
    "cluster_tree",
    "constraints",
    "datasets",
    "describe",
    "diagnose",
    "likelihood_curves",
    "load",
    "metrics",
    "monitor",
    "save",
    "select_model",
    "suggest_rows",
    "write_report",
]
