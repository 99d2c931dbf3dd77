"""Whether an obstacle in a scan is more than the error of the model could fake.

On measured data the residual never falls to the noise, and some ghost always lowers it. But an
obstacle is heard only along its own hyperbola, so it is judged against what is left there.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...model.arrays import ComplexArray, FloatArray
from ..fitting.sections import SectionPrediction

_BLUR = 3.0  # samples
_EDGE = 0.1
_NOISE_PRICE = 40.0
_SHARE, _CROSS = 0.5, 0.3


class Surroundings(NamedTuple):
    """Sums of squares over the times and traces round an echo, in units of the noise.

    Attributes:
        unexplained: Of the residual, less its noise.
        heard: Of the data.
    """

    unexplained: float
    heard: float

    @property
    def price(self) -> float:
        return _NOISE_PRICE + max(
            _SHARE * self.unexplained, _CROSS * (self.unexplained * self.heard) ** 0.5
        )


def in_noise_units(prediction: SectionPrediction) -> float:
    """Return the factor that makes the variance of the noise in each real number one."""
    section = prediction.observation
    return float(section.scales.max() / section.noise_in(prediction.residual))


def surroundings(
    prediction: SectionPrediction, echo: ComplexArray, residual: ComplexArray | None = None
) -> Surroundings:
    """Return what is heard, and what is left, round an echo `[trace, time]`."""
    section, unit = prediction.observation, in_noise_units(prediction) ** 2
    power = ndimage.gaussian_filter1d(abs(echo) ** 2, _BLUR, axis=1, mode="constant")
    near = section.sampling.is_kept * power**2 / (power**2 + (_EDGE * power.max()) ** 2 + 1e-300)
    noise = 2 * near.sum() + 4 * np.linalg.norm(near)
    residual = prediction.residual if residual is None else residual
    left, heard = (unit * np.vdot(near, abs(each) ** 2) for each in (residual, section.values))
    return Surroundings(max(left - noise, 0), heard)


def worths(prediction: SectionPrediction) -> FloatArray:
    """Return how far the squares would rise without each obstacle, if the others made up for it."""
    echoes = prediction.echoes.reshape(len(prediction.echoes), -1).view(float)
    echoes = echoes * in_noise_units(prediction)
    gram = echoes @ echoes.T
    gram += (1e-9 * gram.diagonal().max() + 1e-9) * np.eye(len(gram))
    inverse = np.linalg.inv(gram)
    return 1 / inverse.diagonal()
