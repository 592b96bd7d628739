"""All that this package knows of its earlier formats: where their classes were, and how to upgrade their states.

Format k is that of release 0.k. A state from before format 6 carries no number, so it is dated by what it holds.
"""

import importlib
import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._diagnostics import fit_indices
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._effects.result import Effect
from pgmpy_lingam._effects.words import finding, spell_size
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._mechanisms.means import Features, Mean, Tree
from pgmpy_lingam._mechanisms.result import Mechanisms
from pgmpy_lingam._pipeline.model import Basis, Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.pgmpy_names import edges_of, update_pdag
from pgmpy_lingam._results.attributes import guessed_edges, is_finite, marks
from pgmpy_lingam._results.cpds import EditableNetwork
from pgmpy_lingam._results.graphs import SummaryGraph, WeightedDAG, WeightedPDAG
from pgmpy_lingam._results.levels import write_levels
from pgmpy_lingam._results.results import Results
from pgmpy_lingam._runtime.stored import UPGRADES, State
from pgmpy_lingam._series.results import SeriesResults
from pgmpy_lingam._series.tables import Setting, in_window

# Where the classes were.

# Each module of today, its stored classes, and the modules in which earlier releases had them. None of those exists.
_MOVED = [
    ("_bootstrap.resamples", ["Store"], ["_resampling.store", "_questions.resamples"]),
    ("_bootstrap.result", ["BootstrapResult"], ["_resampling.result", "_questions.bootstrap"]),
    ("_diagnostics.report", ["AssumptionReport"], ["_questions.report"]),
    ("_effects.result", ["Effect"], ["_questions.answer"]),
    ("_estimators.direct", ["DirectLiNGAM"], ["_direct", "_learners.direct"]),
    ("_estimators.groups", ["MultiGroupDirectLiNGAM"], ["_learners.groups"]),
    ("_estimators.ica", ["ICALiNGAM"], ["_ica", "_learners.ica"]),
    ("_estimators.latent", ["LatentLiNGAM"], ["_learners.latent"]),
    ("_mechanisms.means", ["Features", "Kind", "Mean", "Tree"], ["_mechanisms.kinds", "_questions.means"]),
    ("_mechanisms.mechanism", ["Domain", "Mechanism", "Predictor", "YesOrNo"], ["_questions.mechanism"]),
    ("_mechanisms.result", ["Mechanisms"], ["_questions.mechanisms"]),
    ("_pipeline.model", ["Model"], ["_learning", "_core.learning", "_results.model"]),
    ("_read.categories", ["Category", "Layout"], ["_input.categories"]),
    ("_results.graphs", ["WeightedDAG"], ["_graphs", "_networks.graphs"]),
    ("_results.results", ["Results"], ["_estimators.results"]),
    ("_results.network", ["WeightedNetwork"], ["_network", "_networks.network"]),
    ("_results.scope", ["Ranges", "Scope"], ["_learners.scope", "_base.scope"]),
    ("_series.baseline", ["Baseline", "Season", "Shocks"], ["_core.baseline"]),
    ("_series.clock", ["Clock", "Unit"], ["_input.clock"]),
    ("_series.estimator", ["VARLiNGAM"], ["_learners.series"]),
    ("_series.tables", ["Setting"], ["_input.series"]),
]


def _stand_in(name: str) -> ModuleType:
    return sys.modules.setdefault(f"pgmpy_lingam.{name}", ModuleType(f"pgmpy_lingam.{name}"))


def _mechanisms_of_format_4(name: str) -> type:
    """Their pickles also name a loss as scikit-learn did up to 1.8, in a top-level module. It is never used.

    That name is supplied only now that such a pickle is being opened, and hides no module of the user's.
    """
    if name != "Mechanisms":
        raise AttributeError(name)
    try:
        module = importlib.import_module("_loss")
    except ImportError:
        module = sys.modules["_loss"] = ModuleType("_loss")
    vars(module).setdefault("CyHalfPoissonLoss", object)
    return Mechanisms


def _register_moves() -> None:
    for home, classes, earlier in _MOVED:
        module = importlib.import_module(f"pgmpy_lingam.{home}")
        for name in earlier:
            _stand_in(name.partition(".")[0])
            vars(_stand_in(name)).update({kind: getattr(module, kind) for kind in classes})
    vars(_stand_in("_mechanisms.model"))["__getattr__"] = _mechanisms_of_format_4


_register_moves()

# The upgrades. Each changes a state in place, from the format before its own.

_Step = Callable[[Any, State], None]
_STEPS: dict[type, list[tuple[int, str, _Step]]] = {}


def _upgrade(kind: type, to: int, adds: str) -> Callable[[_Step], _Step]:
    """Register the step to a format. A state without a number has had it if it holds the key that it ``adds``."""

    def run_steps(instance: Any, state: State, number: int | None) -> State:
        for target, key, step in _STEPS[kind]:
            if key not in state if number is None else number < target:
                step(instance, state)
        return state

    def register(step: _Step) -> _Step:
        _STEPS.setdefault(kind, []).append((to, adds, step))
        UPGRADES[kind] = run_steps
        return step

    return register


@_upgrade(BaseLiNGAM, to=2, adds="_model")
def _model_from_attributes(estimator: BaseLiNGAM, state: State) -> None:
    if "weights_" in state:
        weights = state["weights_"].to_numpy()
        labels = state["weights_"].columns
        order = labels.get_indexer(state["causal_order_"])
        model = Model(order, weights != 0, weights, state["intercepts_"].to_numpy(), state["noise_std_"].to_numpy())
        model = replace(model, basis=np.full(weights.shape, Basis.UNRECORDED, np.int8))
        state.update(_model=model, _labels=labels, levels_={})
    if "refined_" in state:
        state["order_method_"] = "repaired" if state["refined_"] else "greedy"


@_upgrade(BaseLiNGAM, to=3, adds="_setting")
def _series_without_a_clock(estimator: BaseLiNGAM, state: State) -> None:
    if "lags_" in state:
        none = np.zeros(len(state["_columns"]), bool)
        state.update(_setting=Setting(None, none, none), _step_levels=dict(state["levels_"]), seasons_=[])
        state["_levels"] = in_window(state["levels_"], state["lags_"])


@_upgrade(BaseLiNGAM, to=7, adds="_format")
def _later_parameters(estimator: BaseLiNGAM, state: State) -> None:
    for name, option in inspect.signature(type(estimator)).parameters.items():
        state.setdefault(name, option.default)


@_upgrade(BaseLiNGAM, to=6, adds="_results")
def _one_results_object(estimator: BaseLiNGAM, state: State) -> None:
    if "_model" not in state:
        return
    labels = state.pop("_labels")
    levels = state.pop("_levels", state["levels_"])
    layout = Layout(labels, levels)
    fields = {"model": _with_covariances(state.pop("_model"), layout), "labels": labels, "levels": levels}
    for name in ("notes", "scope", "set_aside", "settled", "allowed", "group_column", "is_one_of_groups"):
        if f"_{name}" in state:
            fields[name] = state.pop(f"_{name}")
    fields["wrong_cells"] = state.get("outliers_")
    if "lags_" in state:
        step_layout = Layout(state.pop("_columns"), state.pop("_step_levels"))
        window = _with_covariances(state.pop("_window"), layout)
        state["_results"] = SeriesResults(
            **fields, window=window, step_layout=step_layout, setting=state.pop("_setting")
        )
    else:
        state["_results"] = Results(**fields)
    for name in state.keys() & {"causal_graph_", "bayesian_network_", "summary_graph_"}:
        _complete(state[name], getattr(state["_results"], name))


def _complete(stored: nx.DiGraph, fresh: nx.DiGraph) -> None:
    """Give a graph that was stored with its estimator today's attributes. Its user may have edited it."""
    update_pdag(stored)
    stored.graph.pop("strengths", None)
    for node in stored.nodes & fresh.nodes:
        stored.nodes[node].update(fresh.nodes[node] | stored.nodes[node])
    todays = {(cause, effect): attributes for cause, effect, attributes in edges_of(fresh)}
    for cause, effect, attributes in edges_of(stored):
        if (new := todays.get((cause, effect))) is None:
            continue
        if is_finite(attributes.get("weight")) and attributes["weight"] != new.get("weight"):
            attributes.update(marks(new["basis"]))
        else:
            attributes.update(new)


def _with_covariances(model: Model, layout: Layout) -> Model:
    """Format 3 has only each level's share, which gives the covariances within its category."""
    variables = np.flatnonzero(layout.is_indicator & (model.noise_std > 0))
    if model.block_covariances is not None or len(variables) == 0:
        return model
    shares = model.intercepts[variables]
    is_same_category = layout.blocks[variables, None] == layout.blocks[variables]
    return replace(model, block_covariances=(variables, np.diag(shares) - np.outer(shares, shares) * is_same_category))


@_upgrade(BootstrapResult, to=2, adds="_allowed")
def _resamples_without_means(result: BootstrapResult, state: State) -> None:
    state["_allowed"] = None
    state["_store"].__dict__.setdefault("means", None)
    state["_store"].__dict__.setdefault("confounded", np.empty(0, np.intp))


@_upgrade(BootstrapResult, to=3, adds="_n_lags")
def _resamples_without_lags(result: BootstrapResult, state: State) -> None:
    state.setdefault("_levels", {})
    state["_n_lags"] = None


@_upgrade(AssumptionReport, to=2, adds="edges")
def _report_without_verdicts(report: AssumptionReport, state: State) -> None:
    state["edges"] = pd.DataFrame(columns=["cause", "effect", "weight", "verdict"])


@_upgrade(AssumptionReport, to=4, adds="disputed")
def _report_without_disputes(report: AssumptionReport, state: State) -> None:
    state["disputed"] = pd.DataFrame(columns=["cause", "effect", "finding"])


@_upgrade(AssumptionReport, to=7, adds="fit_indices")
def _report_without_bases(report: AssumptionReport, state: State) -> None:
    edges = state["edges"]
    fitted = guessed_edges(state.get("_fitted") or nx.DiGraph())
    is_marked = np.array([edge in fitted for edge in zip(edges.cause, edges.effect, strict=True)], bool)
    guessed = (edges.verdict != "assumed") & (is_marked | state.pop("_is_guess", False))
    state["edges"] = edges.assign(guessed=guessed, basis=np.where(guessed, "guess", "unrecorded"))
    state["fit_indices"] = pd.Series(np.nan, fit_indices.NAMES)


@_upgrade(Effect, to=4, adds="_sentences")
def _effect_from_paths(effect: Effect, state: State) -> None:
    """Format 3 summed the graph's paths, and had no adjustment set."""
    size = spell_size(state["estimate"], state["low"], state["high"], state["_confidence"])
    sentences = [f"{state['_change']} changes {state['_effect']!r} by {size}.", *state["_caveats"]]
    if other := state["if_cause_first"]:
        size = spell_size(other.estimate, other.low, other.high, state["_confidence"])
        sentences.insert(1, f"The direction is a guess. If the cause comes first, the change is {size}.")
    sentences.append("Release 0.3 gave this answer, and could put a weak effect at 0. Run estimate_effect again.")
    state.update(adjusted_for=[], _sentences=tuple(sentences), _edges=state.pop("edges"))


@_upgrade(Effect, to=7, adds="_findings")
def _findings_from_sentences(effect: Effect, state: State) -> None:
    state.update(_findings=tuple(finding("stored", text=text) for text in state.pop("_sentences")), _question={})


@_upgrade(Mechanisms, to=5, adds="_precedes")
def _mechanisms_without_knowledge(mechanisms: Mechanisms, state: State) -> None:
    state["_precedes"] = np.zeros_like(state["_edges"])


@_upgrade(Mechanisms, to=6, adds="_slopes")
def _mechanisms_without_slopes(mechanisms: Mechanisms, state: State) -> None:
    """The rows are gone, so the linear fit's weights stand in."""
    state["_slopes"] = state["_lines"].weights
    state.pop("causal_graph_", None)


@_upgrade(Features, to=5, adds="_knots")
def _knots_from_scikit_learn(features: Features, state: State) -> None:
    """Its transformers have three further knots at each end. An older SciPy finds them under a private name."""
    splines = {v: transformer.bsplines_[0] for v, transformer in state.pop("_splines").items()}
    state["_knots"] = {v: np.array((own.t if hasattr(own, "t") else own._t)[3:-3]) for v, own in splines.items()}


@_upgrade(Mean, to=5, adds="_weights")
def _arrays_from_scikit_learn(mean: Mean, state: State) -> None:
    regression = state.pop("_smooth")
    state["_weights"] = np.ravel(regression.coef_)
    state["_intercept"] = float(np.ravel(regression.intercept_)[0])
    state["_trees"] = [Tree.of(tree) for tree in getattr(state["_trees"], "estimators_", ())]


@_upgrade(WeightedDAG, to=6, adds="_format")
def _guesses_on_the_edges(graph: WeightedDAG, state: State) -> None:
    """A category's weight was NaN. The graph alone cannot give its size, nor any edge's strength."""
    guessed = state.pop("guessed", ())
    for cause, effects in state["_adj"].items():
        for effect, attributes in effects.items():
            attributes["guessed"] = (cause, effect) in guessed
            if attributes.get("weight") != attributes.get("weight"):
                del attributes["weight"]
                state["_node"][cause]["category"] = True


@_upgrade(SummaryGraph, to=7, adds="_format")
@_upgrade(WeightedPDAG, to=7, adds="_format")
@_upgrade(WeightedDAG, to=7, adds="_format")
@_upgrade(EditableNetwork, to=7, adds="_format")
def _bases_from_marks(graph: nx.Graph, state: State) -> None:
    for effects in state["_adj"].values():
        for attributes in effects.values():
            if "guessed" in attributes:
                attributes.update(marks("guess" if attributes["guessed"] else "unrecorded"))


@_upgrade(EditableNetwork, to=7, adds="_format")
def _levels_on_the_nodes(network: EditableNetwork, state: State) -> None:
    graph = nx.DiGraph()
    graph._node = state["_node"]
    write_levels(graph, state.pop("levels", {}))
    nx.set_node_attributes(graph, dict.fromkeys(state.pop("given", ()), True), "given")


@_upgrade(WeightedPDAG, to=7, adds="_format")
def _lines_against_the_fit(graph: WeightedPDAG, state: State) -> None:
    for cause, effect in state.get("undirected_edges", ()):
        state["_adj"].get(effect, {}).get(cause, {})["against_fit"] = True


@_upgrade(Model, to=7, adds="basis")
def _bases_from_guesses(model: Model, state: State) -> None:
    state.pop("gaussian", None)
    guessed = state.pop("guessed", None)
    is_marked = np.zeros(state["edges"].shape, bool) if guessed is None else guessed
    state["basis"] = np.where(is_marked, Basis.GUESS, Basis.UNRECORDED).astype(np.int8)


@_upgrade(EditableNetwork, to=6, adds="_format")
def _attributes_from_cpds(network: EditableNetwork, state: State) -> None:
    """No key dates a network. Setting its CPDs writes each node's mean, and each edge's weight and strength."""
    _guesses_on_the_edges(network, state)
    _bases_from_marks(network, state)
    network.__dict__.update(state)
    has_means = any("mean" in attributes for attributes in state["_node"].values())
    network.cpds = network.cpds if has_means else state.get("cpds", [])
    state.update(vars(network))
