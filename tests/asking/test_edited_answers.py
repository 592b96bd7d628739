"""The answers that an estimator shows are those that the next questions start from."""

import numpy as np
import pandas as pd
import pytest

from pgmpy_lingam import DirectLiNGAM, ask_expert, known_order

pytestmark = pytest.mark.filterwarnings("ignore::pgmpy_lingam.DataWarning")
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=1), columns=["a", "b"])


@pytest.fixture
def asked():
    return ask_expert(DirectLiNGAM(), DATA, lambda first, second: ("a", "b"))


def test_an_edit_in_place_counts(asked):
    asked.answers_.loc[0, ["first", "second"]] = ["b", "a"]
    assert ask_expert(asked, DATA, max_questions=0).causal_order_ == ["b", "a"]


def test_new_knowledge_replaces_the_answers(asked):
    asked.set_params(expert_knowledge=known_order(DATA, first="b"))
    assert ask_expert(asked, DATA, max_questions=0).causal_order_ == ["b", "a"]
