"Robust clustering for high-dimensional data. Start with `help(thddc.THDDC)`."
from thddc._base import DegenerateFitWarning
from thddc._estimator import THDDC
from thddc._hddc import HDDC
from thddc._model import SubspaceMixture
from thddc._rlg import RLG, TrimmedKMeans
from thddc._search import FromLabels, GrowingDimensions, RandomStarts
from thddc._tclust import TCLUST
