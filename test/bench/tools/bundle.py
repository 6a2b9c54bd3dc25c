"""A bundle adjustment: cameras and points in space, from where each camera sees some points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]

FOCAL_LENGTH = 500  # in pixels, as the noise is


def project(v: Array) -> Any:
    """Each row of v is a camera's rotation vector and translation, and a point."""
    axis, shift, point = v[:, :3], v[:, 3:6], v[:, 6:]
    angle = np.sqrt((axis * axis).sum(1, keepdims=True))
    axis = axis / angle
    along = (axis * point).sum(1, keepdims=True) * axis
    seen = along + np.cos(angle) * (point - along) + np.sin(angle) * np.cross(axis, point) + shift
    return FOCAL_LENGTH * seen[:, :2] / seen[:, 2:]


def cross_matrices(a: Array) -> Any:
    return np.cross(np.eye(3), a[:, None, :])


def project_derivatives(v: Array) -> Any:
    """Of `project`, in shape (rows, 2, 9)."""
    axis, shift, point = v[:, :3], v[:, 3:6], v[:, 6:]
    angle = np.linalg.norm(axis, axis=1)[:, None, None]
    turn = cross_matrices(axis) / angle
    twice = turn @ turn
    rotation = np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * twice
    left = np.eye(3) + (1 - np.cos(angle)) / angle * turn + (1 - np.sin(angle) / angle) * twice
    turned = np.einsum("kij,kj->ki", rotation, point)
    seen = turned + shift
    lens = np.zeros((len(v), 2, 3))
    lens[:, 0, 0] = lens[:, 1, 1] = FOCAL_LENGTH / seen[:, 2]
    lens[:, :, 2] = -FOCAL_LENGTH * seen[:, :2] / seen[:, 2:] ** 2
    return np.concatenate([-lens @ cross_matrices(turned) @ left, lens, lens @ rotation], axis=2)


class Bundle:
    """Nothing fixes the frame or the scale, so J'J has seven null directions."""

    def __init__(
        self, cameras: int = 40, points: int = 4000, views: int = 5, disturbance: float = 0.03
    ) -> None:
        random = np.random.default_rng(0)
        poses = random.normal([0, 0, 0, 0, 0, 10], [0.3] * 3 + [1] * 3, (cameras, 6))
        truth = np.r_[poses.ravel(), random.normal(size=3 * points)]
        camera = np.argsort(random.random((points, cameras)))[:, :views].reshape(-1, 1)
        point = np.repeat(np.arange(points), views)[:, None]
        self.variables = np.c_[6 * camera + np.arange(6), 6 * cameras + 3 * point + np.arange(3)]
        self.seen = random.normal(project(truth[self.variables]), 0.5)
        self.start: Array = truth + disturbance * random.normal(size=len(truth))
        self.columns = np.repeat(self.variables, 2, axis=0).ravel()
        self.pattern = self.matrix(np.ones(len(self.columns)))

    def matrix(self, values: Array) -> Any:
        starts = np.arange(0, len(values) + 1, 9)
        return sparse.csr_matrix((values, self.columns, starts), (self.seen.size, len(self.start)))

    def residuals(self, x: Array) -> Any:
        return (project(x[self.variables]) - self.seen).ravel()

    def jacobian(self, x: Array) -> Any:
        return self.matrix(project_derivatives(x[self.variables]).ravel())
