"""From the possible adjustment sets to one answer: a number where they agree, and their span where they do not."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._effects.adjustment import Adjustment, NoNumber
from pgmpy_lingam._effects.alternatives import Slopes
from pgmpy_lingam._effects.cleaning import bias_from_gaps
from pgmpy_lingam._effects.measure import Measurement, NotMeasurable
from pgmpy_lingam._effects.result import EDGE_COLUMNS, TABLE_COLUMNS, Effect
from pgmpy_lingam._effects.rows import Rows
from pgmpy_lingam._effects.study import Study
from pgmpy_lingam._effects.words import Finding, finding
from pgmpy_lingam._numerics.regression import Estimate

_BEYOND_CHANCE = 2.58  # In standard errors. One harmless table in a hundred goes further.
_WIDER = 1.15  # Times the error. Clusters that add less are not worth their degrees of freedom.
_BALANCE_LEVEL = 0.01  # Of the tests for a column that differs between the arms of a trial, over all the columns.


class Question(NamedTuple):
    """The arguments of ``estimate_effect`` that steps 2 and 3 read."""

    cause: Hashable
    effect: Hashable
    levels: Any
    confidence: float
    curves: bool
    randomised: bool
    seed: int


def answer(study: Study, found: Adjustment | NoNumber, question: Question) -> Effect:
    arrows = [] if question.randomised else study.arrows()
    edges = pd.DataFrame(arrows, columns=EDGE_COLUMNS)
    guessed = sum(arrow.guessed for arrow in arrows)
    firm = sum(arrow.verdict != "undecided" for arrow in arrows)
    counts = {"firm": firm, "guessed": guessed, "in doubt, since paths may cancel": len(arrows) - firm - guessed}
    last = (finding("arrows", counts=counts),) * any(arrow.verdict != "assumed" for arrow in arrows)
    if isinstance(found, NoNumber):
        value = found.value
        facts = _facts(study.rows([], question.levels)[0], question)
        return Effect(value, value, value, edges, None, [], (*found.findings, *last), facts, value)

    tried, findings = _measurements(study, found, question)
    if any(_differ(one.size, other.size) for one, other in combinations(tried, 2)):
        effect = _spanning(tried, study, edges, question, [*findings, *tried[0].findings()])
    else:  # Of the best guess and its parts, the one with the widest interval rests least on guesses.
        parts = [one for one in tried if set(one.held) <= set(tried[0].held)]
        effect = _single(max(parts, key=lambda one: one.size.error), study, edges, question, findings)
    # Where no effect shows either way, the direction does not matter.
    if found.is_direction_open and (arrows or not effect.low <= 0 <= effect.high or np.isnan(effect.estimate)):
        effect = _either_way(effect)
    return replace(effect, _findings=(*effect._findings, *last))


def _measurements(study: Study, found: Adjustment, question: Question) -> tuple[list[Measurement], list[Finding]]:
    """Measure the effect with the best guess, and with the sets that give its extremes."""

    def measure(held: list[Hashable]) -> Measurement:
        measured = Measurement(rows, held, question.curves)
        if len(measured.seen.outcome) < len(rows.outcome) and rows.groups is None and not measured.regression.is_curved:
            measured.bias = bias_from_gaps(rows, held, study.numbers, question.seed)
        return measured

    if study.by in found.after:
        raise ValueError(f"by names {study.by!r}, which follows the cause, so its subgroups cannot be compared.")
    undecided = study.in_order(set(found.undecided) - {study.by})
    wanted = study.in_order(found.held - {study.by})
    rows, findings = study.rows({*wanted, *undecided}, question.levels)
    best = measure(wanted if found.needed is None else rows.affordable(wanted, found.needed))
    for label, levels in study.clusters(rows):
        clusters = pd.factorize(levels[rows.complete(best.held)])[0]
        if clusters.any() and best.regression.effect(best.seen.move(), clusters).error > _WIDER * best.size.error:
            rows = replace(rows, design=rows.design._replace(clusters=levels.astype(float)))
            best = measure(best.held)
            findings.append(finding("clustered", node=label))
            break
    if mediators := [label for label in best.held if label in found.after]:
        findings.insert(0, finding("direct", nodes=mediators))
    if omitted := [
        label for label in found.certain.intersection(found.needed or ()) if label in {*wanted} - {*best.held}
    ]:
        findings.append(finding("omitted", nodes=study.in_order(omitted)))
    if question.randomised and found.needed is not None:
        findings += _imbalance(study, rows, {*best.held, *found.after}, best)

    tried = [best]
    certain = [label for label in best.held if label in found.certain]
    for choice in Slopes(rows, certain, undecided).extremes() if undecided else [set()]:
        if (held := study.in_order({*certain, *choice})) not in [one.held for one in tried]:
            with suppress(NotMeasurable):
                tried.append(measure(held))
    return tried, findings


def _differ(first: Estimate, second: Estimate) -> bool:
    """Tell whether two estimates lie over a standard error apart, and beyond chance.

    A column that is unrelated to the cause moves the estimate too, as it narrows the interval. That move's variance is
    the difference of the two variances, as in Hausman's test.
    """
    errors = np.nan_to_num([first.error, second.error])
    by_chance = _BEYOND_CHANCE * np.sqrt(np.ptp(errors**2))
    return bool(abs(first.estimate - second.estimate) > max(errors.max(), by_chance))


def _single(one: Measurement, study: Study, edges: pd.DataFrame, question: Question, findings: list[Finding]) -> Effect:
    size = one.size.estimate, *one.size.interval(question.confidence)
    held = _named(study, one.held)
    findings = [finding("change", size=size), finding("held", held=held), *findings, *one.findings()]
    findings += [finding("robustness", share=one.size.robustness)] * (not question.randomised)
    table = pd.DataFrame(one.table(question.confidence), columns=TABLE_COLUMNS)
    return Effect(*size, edges, None, held, tuple(findings), _facts(one.seen, question), one.size.robustness, table)


def _spanning(
    tried: list[Measurement], study: Study, edges: pd.DataFrame, question: Question, findings: list[Finding]
) -> Effect:
    tried = sorted(tried, key=lambda one: one.size.estimate)
    sizes = [(one.size.estimate, *one.size.interval(question.confidence)) for one in tried]
    size = np.nan, float(np.fmin.reduce(sizes)[1]), float(np.fmax.reduce(sizes)[2])
    always = set(tried[0].held).intersection(*(one.held for one in tried))
    varied = _named(study, {label for one in tried for label in one.held} - always)
    lead = [finding("undecided", nodes=[label for label in varied if label != study.by]), finding("change", size=size)]
    lead += [finding("tried", held=_named(study, tried[k].held), size=sizes[k]) for k in (0, -1)]
    table = []
    for own in zip(*(one.table(question.confidence) for one in tried), strict=True):
        groups, levels, _, lows, highs, counts = zip(*own, strict=True)
        table.append((groups[0], levels[0], np.nan, np.fmin.reduce(lows), np.fmax.reduce(highs), min(counts)))
    facts = _facts(tried[0].seen, question)
    frame = pd.DataFrame(table, columns=TABLE_COLUMNS)
    return Effect(*size, edges, None, _named(study, always), (*lead, *findings), facts, np.nan, frame)


def _either_way(forwards: Effect) -> Effect:
    """Return the answer where the outcome may come first, from that with the cause first."""
    low, high = min(forwards.low, 0.0), max(forwards.high, 0.0)
    lead = finding("direction", size=(np.nan, low, high))
    either = finding("either way", size=(forwards.estimate, forwards.low, forwards.high))
    rest = [found for found in forwards._findings if found[0] not in ("change", "robustness")]
    rows = [(*row[:2], np.nan, min(row[3], 0.0), max(row[4], 0.0), row[5]) for row in forwards.to_frame().to_numpy()]
    doubted = replace(forwards, estimate=np.nan, low=low, high=high, robustness=np.nan, if_cause_first=forwards)
    return replace(doubted, _findings=(lead, either, *rest), _table=pd.DataFrame(rows, columns=TABLE_COLUMNS))


def _named(study: Study, held: Iterable[Hashable]) -> list[Any]:
    """Return held columns as the user knows them. In a series, their steps count from the effect's."""
    labels: list[Any] = study.in_order({*held, study.by})
    return [(label, step - lag) for label, step in labels] if (lag := study.ends.lag) else labels


def _facts(rows: Rows, question: Question) -> dict[str, Any]:
    levels, names, has_arms = rows.estimand
    facts = {"cause": question.cause, "effect": question.effect, "confidence": question.confidence}
    return facts | {"levels": levels and tuple(names[level] for level in levels), "has_arms": has_arms}


def _imbalance(study: Study, rows: Rows, placed: set[Hashable], best: Measurement) -> Iterator[Finding]:
    """Name the column of a trial that goes most with its cause, if nothing puts it before the draw or after it."""
    columns = study.usable(set(study.knowledge.labels) - {*study.ends[:2], *placed})
    rows = replace(rows, columns=columns.joined(rows.columns))
    p_values = Slopes(rows, best.held, list(columns.values)).p_values_with_cause() if columns.values else {}
    if p_values and p_values[label := min(p_values, key=p_values.__getitem__)] < _BALANCE_LEVEL / len(p_values):
        with suppress(NotMeasurable):
            yield finding("imbalance", node=label, value=Measurement(rows, [*best.held, label], False).size.estimate)
