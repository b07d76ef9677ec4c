"""The public interface. Every name here is a promise to keep."""

from symshock.decisions.fitting import fit_counts
from symshock.decisions.mission import MissionAbort
from symshock.decisions.replacement import AgeReplacement, ComponentReplacement
from symshock.distributions.closure import convolve, minimum
from symshock.distributions.gamma_family import Gamma, GeneralizedGamma, InverseGamma
from symshock.distributions.generalized_exponential import GeneralizedExponential
from symshock.distributions.lattice import Discrete
from symshock.distributions.law import Density, Law
from symshock.distributions.phase_type import (
    Coxian,
    Erlang,
    Exponential,
    Hyperexponential,
    MatrixMittagLeffler,
    MittagLeffler,
    PhaseType,
)
from symshock.distributions.uniform import Uniform
from symshock.distributions.weibull import Lognormal, Weibull
from symshock.errors import ModelError, PrecisionError, SymshockError, UnsupportedError
from symshock.evaluation.certified import enclose, evaluate, lambdify
from symshock.evaluation.laplace import inverse_laplace_transform, laplace_transform
from symshock.evaluation.vectorized import vectorize
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_atoms import KroneckerProduct
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.functions.mittag_leffler import mittag_leffler, prabhakar
from symshock.models.lifetime import Lifetime
from symshock.models.marshall_olkin import MarshallOlkin
from symshock.output.derivation import derive
from symshock.output.plots import plot
from symshock.output.sweeps import table
from symshock.output.typesetting import latex
from symshock.processes.markovian import MarkovianArrivals
from symshock.processes.poisson_family import (
    GeneralizedGammaPoisson,
    GeneralizedPolya,
    InverseGammaPoisson,
    MixedPoisson,
    PhaseTypePoisson,
    Poisson,
    Polya,
)
from symshock.processes.renewal import FractionalPoisson, Renewal
from symshock.reading.lone_formulas import from_latex
from symshock.rules.automaton import Automaton
from symshock.rules.component_damage import ComponentDamage
from symshock.rules.cumulative import Cumulative
from symshock.rules.delta import Delta, Silence
from symshock.rules.events import shock
from symshock.rules.magnitudes import (
    DiscretePhaseType,
    Extreme,
    GeneralizedExtreme,
    GeneralizedRun,
    MixedRun,
    Run,
)
from symshock.rules.patterns import Count, Streak, Window
from symshock.rules.system import System
from symshock.rules.total import Total
from symshock.verification.orders import compare
from symshock.verification.statements import verify
from symshock.verification.trends import monotone
from symshock.verification.verdict import Verdict

__all__ = [
    "AgeReplacement",
    "Automaton",
    "ComponentDamage",
    "ComponentReplacement",
    "Count",
    "Coxian",
    "Cumulative",
    "Delta",
    "Density",
    "Discrete",
    "DiscretePhaseType",
    "Erlang",
    "Exponential",
    "Extreme",
    "FractionalPoisson",
    "Gamma",
    "GeneralizedExponential",
    "GeneralizedExtreme",
    "GeneralizedGamma",
    "GeneralizedGammaPoisson",
    "GeneralizedPolya",
    "GeneralizedRun",
    "Hyperexponential",
    "InverseGamma",
    "InverseGammaPoisson",
    "KroneckerProduct",
    "Law",
    "Lifetime",
    "Lognormal",
    "MarkovianArrivals",
    "MarshallOlkin",
    "MatrixMittagLeffler",
    "MissionAbort",
    "MittagLeffler",
    "MixedPoisson",
    "MixedRun",
    "ModelError",
    "PhaseType",
    "PhaseTypePoisson",
    "Poisson",
    "Polya",
    "PrecisionError",
    "Renewal",
    "Run",
    "Silence",
    "Streak",
    "SymshockError",
    "System",
    "Total",
    "Uniform",
    "UnsupportedError",
    "Verdict",
    "Weibull",
    "Window",
    "compare",
    "convolve",
    "derive",
    "enclose",
    "evaluate",
    "fit_counts",
    "from_latex",
    "hyperu",
    "inverse_laplace_transform",
    "lambdify",
    "laplace_transform",
    "latex",
    "matrix_mittag_leffler",
    "minimum",
    "mittag_leffler",
    "monotone",
    "plot",
    "prabhakar",
    "shock",
    "table",
    "vectorize",
    "verify",
]
