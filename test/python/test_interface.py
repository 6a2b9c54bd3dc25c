"""What users rely on for good. These lists may grow, but nothing in them may change."""

import dataclasses
import inspect
import pickle

import hvopt
import pytest

SOLVING = "max_iter=None, warm_start=False, method='auto', options=None, n_jobs=None, "
SOLVING += "random_state=None, verbose=0"
SIGNATURES = {
    "minimize": "fun, x0, args=(), method='auto', jac=None, hess=None, hessp=None, *, "
    "bounds=None, constraints=(), tol=None, callback=None, options=None, preconditioner=None, "
    "sparsity=None, convex=False",
    "scipy_method": "method='auto'",
    "Solver": "method='auto', options=None",
    "show_options": "method=None",
    "load_libsvm": "path, *, n_features=None, dtype=<class 'numpy.float64'>, zero_based='auto', "
    "threads=0",
    "least_squares": "fun, x0, jac='2-point', bounds=(-inf, inf), method='trf', ftol=1e-08, "
    "xtol=1e-08, gtol=1e-08, x_scale=None, loss='linear', f_scale=1.0, diff_step=None, "
    "tr_solver=None, tr_options=None, jac_sparsity=None, max_nfev=None, verbose=0, args=(), "
    "kwargs=None, callback=None, workers=None, *, options=None",
    "leftmost_eigenpair": "operator, n=None, *, start=None, **options",
    "Eigenpair": "value, vector, converged, residual, norm, products",
    "LogisticRegression": "penalty='l2', *, C=1.0, tol=1e-10, fit_intercept=True, "
    f"class_weight=None, {SOLVING}, l1_ratio=0.0, solver='auto', dual=False, "
    "intercept_scaling=1.0, multi_class='auto'",
    "LinearSVC": "penalty='l2', loss='squared_hinge', *, C=1.0, tol=1e-10, fit_intercept=True, "
    f"intercept_scaling=1.0, class_weight=None, {SOLVING}, multi_class='ovr', dual='auto'",
    "Ridge": f"alpha=1.0, *, tol=1e-10, fit_intercept=True, {SOLVING}, solver='auto', "
    "copy_X=True, positive=False",
}
STEP = {"x", "fun", "gradient_norm", "nit", "products", "factorizations", "seconds"}
FITTED = {"coef_", "intercept_", "n_iter_", "n_features_in_", "outcome_", "gradient_norm_"}


def test_names():
    assert set(hvopt.__all__) == set(SIGNATURES) == set(dir(hvopt)) - {"__version__"}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signature(name):
    parameters = inspect.signature(getattr(hvopt, name)).parameters.values()
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    assert str(bare) == f"({SIGNATURES[name]})"


def test_the_signature_of_a_solver():
    parameters = inspect.signature(hvopt.Solver().minimize).parameters.values()
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    assert str(bare) == "(fun, x0, args=(), *, options=None, **keywords)"


def test_the_keys_of_least_squares():
    steps = []
    result = hvopt.least_squares(
        lambda x: x, [1], callback=lambda intermediate_result: steps.append(intermediate_result)
    )
    assert set(steps[0]) == {"x", "fun", "cost", "nit", "nfev", "step_norm", "gradient_norm"}
    assert set(result) == {
        *("x", "cost", "fun", "jac", "grad", "optimality", "active_mask", "nfev", "njev"),
        *("status", "message", "success", "outcome", "second_order", "nit"),
    }


def test_the_keys_of_results():
    steps = []
    result = hvopt.minimize(
        lambda x: (x @ x, 2 * x),
        [1],
        jac=True,
        callback=lambda intermediate_result: steps.append(intermediate_result),
    )
    assert set(steps[0]) == STEP | {"step", "step_norm", "shift"}
    assert set(result) == STEP | {
        *("jac", "nfev", "njev", "nhev", "success", "status", "message"),
        *("outcome", "method", "second_order", "lowest_eigenvalue"),
        "secant_steps",
    }


def test_the_status_of_each_outcome():
    assert hvopt._minimize.STATUS == {
        **{"converged": 0, "iteration_limit": 1, "precision_limit": 2, "stalled": 2},
        **{"evaluation_error": 3, "unbounded": 4, "evaluation_limit": 5, "time_limit": 6},
        "stopped": 99,
    }


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("LogisticRegression", {"decision_function", "predict_proba", "predict_log_proba"}),
        ("LinearSVC", {"decision_function"}),
        ("Ridge", set()),
    ],
)
def test_the_attributes_of_a_fitted_estimator(name, methods):
    model = getattr(hvopt, name)().fit([[0], [1]], [0, 1])
    fitted = {key for key in vars(model) if key.endswith("_")}
    assert fitted == FITTED | ({"classes_"} if methods else set())
    assert methods | {"predict", "score", "get_params", "set_params"} <= set(dir(model))


def test_pickles_name_no_private_module():
    pair = hvopt.leftmost_eigenpair([[2.0]])
    for kept in pair, hvopt.LogisticRegression(), hvopt.LinearSVC(), hvopt.Ridge():
        assert b"hvopt." not in pickle.dumps(kept)
    assert dataclasses.astuple(pickle.loads(pickle.dumps(pair))) == dataclasses.astuple(pair)
