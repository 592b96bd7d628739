"""Lets pickles from earlier releases find the classes that have since moved to other modules."""

import importlib
import sys
from types import ModuleType

# Each module of today, its stored classes, and the modules in which earlier releases had them. None of those exists.
_MOVED = [
    ("_estimators.direct", ["DirectLiNGAM"], ["_direct", "_learners.direct"]),
    ("_estimators.groups", ["MultiGroupDirectLiNGAM"], ["_learners.groups"]),
    ("_estimators.ica", ["ICALiNGAM"], ["_ica", "_learners.ica"]),
    ("_estimators.latent", ["LatentLiNGAM"], ["_learners.latent"]),
    ("_questions.bootstrap", ["BootstrapResult"], ["_resampling.result"]),
    ("_questions.mechanism", ["Domain", "Mechanism", "Predictor", "YesOrNo"], ["_mechanisms.mechanism"]),
    ("_questions.means", ["Features", "Kind", "Mean"], ["_mechanisms.kinds"]),
    ("_questions.mechanisms", ["Mechanisms"], ["_mechanisms.model"]),
    ("_questions.report", ["AssumptionReport"], ["_diagnostics.report"]),
    ("_questions.resamples", ["Store"], ["_resampling.store"]),
    ("_read.categories", ["Category", "Layout"], ["_input.categories"]),
    ("_results.graphs", ["WeightedDAG"], ["_graphs", "_networks.graphs"]),
    ("_results.model", ["Model"], ["_learning", "_core.learning"]),
    ("_results.network", ["WeightedNetwork"], ["_network", "_networks.network"]),
    ("_results.scope", ["Ranges", "Scope"], ["_learners.scope", "_base.scope"]),
    ("_series.baseline", ["Baseline", "Season", "Shocks"], ["_core.baseline"]),
    ("_series.clock", ["Clock", "Unit"], ["_input.clock"]),
    ("_series.estimator", ["VARLiNGAM"], ["_learners.series"]),
    ("_series.tables", ["Setting"], ["_input.series"]),
]


def _stand_in(name: str) -> ModuleType:
    return sys.modules.setdefault(f"pgmpy_lingam.{name}", ModuleType(f"pgmpy_lingam.{name}"))


def _register() -> None:
    for home, classes, earlier in _MOVED:
        module = importlib.import_module(f"pgmpy_lingam.{home}")
        for name in earlier:
            _stand_in(name.partition(".")[0])
            vars(_stand_in(name)).update({own: getattr(module, own) for own in classes})
    # Mechanisms of format 4 name the loss of a Poisson regression as scikit-learn did up to 1.8. It is never used.
    if "_loss" not in sys.modules:
        vars(sys.modules.setdefault("_loss", ModuleType("_loss"))).update(CyHalfPoissonLoss=object)


_register()
