"""Step 3, the words: the sentence for each thing that may be found about an effect."""

from collections.abc import Mapping
from string import Formatter
from typing import Any

from pgmpy_lingam._runtime.messages import counted, listing

Finding = tuple[str, dict[str, Any]]  # A key of ``_SENTENCES``, which stored effects rely on, and its facts.

_MOST_NAMED = 6  # Columns. The attributes have them all.
_SENTENCES = {
    "change": "{move} changes {effect!r} by {size:size}.",
    "no path": "{move} does not change {effect!r}, because what you know leaves no path that way.",
    "other way": "{move} does not change {effect!r}, because the graph has the path the other way.",
    "learnt": "That graph was learnt, and may be wrong. If the cause comes first, name what precedes it in adjust_for.",
    "back door": "There is no number: by the graph, the columns in adjust_for leave a back door open. Leave that out.",
    "masked": "The effect of {cause!r} on {effect!r} cannot be known by holding columns fixed, because a hidden common "
    "cause masks it.",
    "hidden": "These causes are latent in the graph, or not in the table: {nodes:list}.",
    "instrument": "{node!r} is an instrument, with {held:list} held fixed. The recipe 'An instrument', in "
    "docs/recipes.md, measures the effect.",
    "front door": "The graph has a front door through {nodes:list}. For one such column, multiply the cause's effect "
    "on it by its own effect on the outcome. This graph gives both.",
    "direction": "The direction is a guess. The data do not settle which of the two comes first, so the change may be "
    "{size:size}.",
    "either way": "If {cause!r} does, {move} changes {effect!r} by {size:size}. If {effect!r} does, the change is 0.",
    "undecided": "What to hold fixed is a guess. These may come before {cause!r} or after it: {nodes:list}. Settle it "
    "with known_order or ask_expert.",
    "tried": "With {held:list} held, the change is {size:size}.",
    "held": "Held fixed: {held:list}.",
    "direct": "That keeps {nodes:list} from following the cause, so this is a direct effect, and no total.",
    "clustered": "The interval allows for the clusters in {node!r}, within each of which {cause!r} hardly varies.",
    "wrong cells": "Set aside as wrong: {count:cell} in {nodes:list}, such as {value:g} in row {row!r}.",
    "far cells": "Far from the rest, and included: {count:cell} in {nodes:list}, such as {value:g} in row {row!r}. "
    'If they are wrong, make them NaN, or use an estimator with outliers="drop".',
    "omitted": "Not held fixed, for want of rows or for gaps in an arm: {nodes:list}. If those move both the cause and "
    "the outcome, the number is biased.",
    "no noise": "There is no interval: the rows leave no noise in {effect!r} by which to measure one.",
    "few": "{cause!r} is {level!r} in only {units}. So few cannot show their own noise, and the interval may be far "
    "too narrow.",
    "few clusters": "There are only {count:cluster}. With fewer than {least}, the interval may be too narrow.",
    "determined": "Overlap is poor: what is held fixed leaves only {share:.1%} of the variance of {cause!r} to measure "
    "the effect with.",
    "unmatched": "Overlap is poor: only about {count:,} of the {total:,} rows have a counterpart in the other arm. For "
    "the rest, the number rests on the form of the regression. Compare only rows that are alike.",
    "imbalance": "The arms differ in {node!r}, and with it held the change is {value:number}. Hold it if it was a "
    "stratum of the draw, and never if it follows the cause.",
    "beyond": "The move leaves the data, in which {cause!r} runs from {low:number} to {high:number}, so distrust it.",
    "slope": "The data reject a straight line, so this is an average slope. Pass levels=(a, b) for one move.",
    "curve": "The data reject a straight line, so this follows the curve.",
    "held curves": "{effect!r} bends in what was held fixed, and the answer follows that curve.",
    "filled": "Cells are missing more often where {effect!r} is high or low, so they were filled from the rest of "
    "their rows. The {count:,} complete rows alone give {value:number}.",
    "gaps": "It rests on {count:,} of {total:,} rows, which are complete, and takes the others as missing at random.",
    "robustness": "To explain that away, a hidden cause would need {share:.1%} of the remaining variance of both.",
    "arrows": "Arrows between the two: {counts:tally}.",
    "stored": "{text}",  # An earlier release stored its sentences.
}
# These make the number or its interval doubtful, so they are warnings too.
ALARMS = ("wrong cells", "far cells", "omitted", "no noise", "few", "few clusters", "determined", "unmatched")


def finding(kind: str, **facts: Any) -> Finding:
    return kind, facts


def sentence(found: Finding, question: Mapping[str, Any]) -> str:
    """Word a finding. The ``question`` has the cause, the effect, the levels, whether those are arms, and the level."""
    kind, facts = found
    text = _Speller(question).format(_SENTENCES[kind], move=_move(question), **question, **facts)
    return text if kind == "stored" else text[0].upper() + text[1:]


def _move(question: Mapping[str, Any]) -> str:
    """Return what is done to the cause, as the subject of a sentence."""
    cause = question.get("cause")
    if question.get("levels") is None:
        return f"one more unit of {cause!r}"
    before, after = question["levels"]
    if question["has_arms"]:
        return f"{cause!r} at {after!r} against {before!r}"
    return f"moving {cause!r} from {before!r} to {after!r}"


class _Speller(Formatter):
    def __init__(self, question: Mapping[str, Any]) -> None:
        self._question = question

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "list":
            return listing(value, most=_MOST_NAMED) or "nothing"
        if format_spec == "size":
            estimate, low, high = value
            return spell_size(estimate, low, high, self._question["confidence"])
        if format_spec == "tally":
            return ", ".join(f"{count} {word}" for word, count in value.items() if count)
        if format_spec in ("cell", "cluster"):
            return counted(value, format_spec)
        return spell(value) if format_spec == "number" else format(value, format_spec)


def spell_size(estimate: float, low: float, high: float, confidence: float) -> str:
    if low != low:
        return spell(estimate)
    if estimate != estimate:
        return f"anything from {spell(low)} to {spell(high)}"
    return f"{spell(estimate)} ({100 * confidence:g}% interval {spell(low)} to {spell(high)})"


def spell(number: float) -> str:
    """Return three digits of a number, without an exponent where people would write none."""
    return f"{float(f'{number:.3g}'):,.0f}" if 1e3 <= abs(number) < 1e12 else f"{number:.3g}"
