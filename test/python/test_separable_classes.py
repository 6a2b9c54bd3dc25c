"""LogisticRegression warns where it has no minimum. Of the irises, setosa alone is separable."""

import hvopt
import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning

X, Y = load_iris(return_X_y=True)


@pytest.mark.parametrize("labels", [Y, Y == 0])
@pytest.mark.parametrize("parameters", [{"penalty": None}, {"C": np.inf}])
def test_separable_classes_give_one_warning_at_the_caller(labels, parameters):
    with pytest.warns(ConvergenceWarning, match="no minimum") as caught:
        model = hvopt.LogisticRegression(**parameters).fit(X, labels)
    assert [warning.filename for warning in caught] == [__file__]
    assert model.outcome_ == "converged"


def test_rows_of_weight_zero_do_not_count():
    with pytest.warns(ConvergenceWarning, match="no minimum"):
        hvopt.LogisticRegression(penalty=None).fit(X, Y == 2, sample_weight=1.0 * (Y != 1))


@pytest.mark.filterwarnings("error")
def test_a_minimum_gives_no_warning():
    hvopt.LogisticRegression(penalty=None).fit(X, Y == 2)
    hvopt.LogisticRegression(C=1e12).fit(X, Y == 0)
    hvopt.LinearSVC(C=np.inf).fit(X, Y == 0)
