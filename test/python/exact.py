"""The minimiser of a penalised linear model, by Newton's method in 80-digit arithmetic."""

from decimal import Decimal, localcontext

import numpy as np

DIGITS = 80


def decimals(values):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(values, dtype=float))


def solve(matrix, right):
    """Gaussian elimination, for a positive definite matrix."""
    table = np.c_[matrix, right]
    for j in range(len(table)):
        table[j + 1 :, j:] -= np.outer(table[j + 1 :, j] / table[j, j], table[j, j:])
    x = table[:, -1]
    for j in reversed(range(len(table))):
        x[j] = (x[j] - table[j, j + 1 : -1] @ x[j + 1 :]) / table[j, j]
    return x


# A loss takes the outputs and the targets, with a column for each output. It gives each row's
# value, slopes, and matrix of second derivatives.


def squared(z, y):
    return ((z - y) ** 2).sum(1), 2 * (z - y), np.full((len(z), 1, 1), Decimal(2))


def squared_hinge(z, y):
    gap = np.maximum(1 - y * z, Decimal(0))
    return (gap**2).sum(1), -2 * y * gap, decimals(2 * (gap > 0))[:, :, None]


def softmax(z, y):
    z = z - z.max(1, keepdims=True)
    total = np.exp(z).sum(1)
    p = np.exp(z) / total[:, None]
    bend = p[:, :, None] * (np.eye(z.shape[1], dtype=object) - p[:, None, :])
    return np.array([t.ln() for t in total]) - (y * z).sum(1), p - y, bend


def logistic(z, y):
    value, slope, bend = softmax(np.c_[z, 0 * z], np.c_[1 + y, 1 - y] / 2)
    return value, slope[:, :1], bend[:, :1, :1]


def minimiser(loss, rows, targets, weights, penalties, start):
    """Of sum_i weight_i loss(W' row_i, target_i) + sum_j penalty_j |W_j|^2 / 2. The start changes
    only how long it takes."""
    with localcontext(prec=DIGITS):
        a, y, s, w = map(decimals, (rows, targets, weights, start))
        penalty = decimals(penalties)[:, None]
        outputs = range(w.shape[1])
        # Adding the same to all of softmax's intercepts changes nothing.
        floor = Decimal("1e-50") * s.sum()

        def value(w):
            return s @ loss(a @ w, y)[0] + (penalty * w * w).sum() / 2

        for _ in range(1000):
            _, slope, bend = loss(a @ w, y)
            gradient = a.T @ (s[:, None] * slope) + penalty * w
            hessian = np.block(
                [[a.T @ (a * (s * bend[:, k, n])[:, None]) for n in outputs] for k in outputs]
            )
            hessian += np.diag(np.tile(np.maximum(penalty[:, 0], floor), len(outputs)))
            step = solve(hessian, gradient.T.ravel()).reshape(w.T.shape).T
            here, fall = value(w), (gradient * step).sum()
            if fall <= Decimal("1e-24") * (penalty * w * w).sum():
                return (w - step).astype(float)
            while value(w - step) > here - fall / 10**4:
                step, fall = step / 2, fall / 2
            w = w - step
    raise AssertionError("Newton's method did not converge")
