"""When a fit explains the data, and when one set of obstacles is preferred to another."""

import math
from dataclasses import dataclass

from ..fitting.objective import Fit, independent_values
from ..fitting.prediction import Prediction
from . import tuning


def excess(predictions: list[Prediction]) -> float:
    """Return how far chi-squared passes its expected value, in units of what is tolerated."""
    shares = [0.0]
    for is_recovered in (False, True):
        group = [each for each in predictions if each.observation.is_recovered == is_recovered]
        if count := sum(each.observation.count for each in group):
            expected = sum(_squares_at(p, p.observation.noise_in(p.residual)) for p in group)
            over = sum(each.squares for each in group) / expected - 1
            allowance = tuning.RECOVERED_ALLOWANCE if is_recovered else tuning.ALLOWANCE
            shares.append(over / (allowance + tuning.CHANCE_DEVIATIONS * math.sqrt(2 / count)))
    return max(shares) if all(map(math.isfinite, shares)) else math.inf


def _squares_at(prediction: Prediction, noise: float) -> float:
    """Return the weighted squares that noise of this level would leave."""
    return prediction.observation.count * (noise / prediction.observation.noise) ** 2


def is_explained(fit: Fit) -> bool:
    """Return whether a fit is as good as the noise allows."""
    return excess(fit.predictions) <= 1


def is_settled(fit: Fit) -> bool:
    """Return whether a fit is explained, by noise that is too faint to be an echo itself."""
    is_loud = any(each.observation.may_hide_echo(each.residual) for each in fit.predictions)
    return not is_loud and is_explained(fit)


def is_white(predictions: list[Prediction]) -> bool:
    """Return whether all that is left is white noise, though more of it than the user said."""
    lowest = predictions[0]  # Its receivers sample the wave most finely.
    if lowest.observation.is_recovered or len(lowest.weights) < tuning.RECEIVERS_FOR_WHITENESS:
        return False
    white = sum(_squares_at(p, p.observation.white_level(p.residual) or 0) for p in predictions)
    return sum(each.squares for each in predictions) < (1 + tuning.NEARLY_WHITE) * white


def constants_price(fit: Fit) -> float:
    """Return the price of a fit's material constants."""
    constants = sum(outline.fits_constant for outline in fit.members)
    slack = tuning.MODEL_ERROR_PRICE * sum(map(independent_values, fit.observations))
    return constants * tuning.CONSTANT_PRICE + (slack if constants else 0)


def priced(fit: Fit) -> float:
    """Return the cost by which kinds are ranked."""
    return fit.cost + constants_price(fit)


def unexplained(fit: Fit) -> float:
    """Return the misfit above the noise, in independent values, as the robust loss weighs it."""
    pairs = zip(fit.observations, fit.losses, strict=True)
    return sum(independent_values(o) * (1 - 1 / loss.variance_factor) for o, loss in pairs)


def ground_price(fit: Fit) -> float:
    """Return that of fitting one quantity of the ground."""
    return tuning.GROUND_PRICE + tuning.GROUND_ERROR_PRICE * unexplained(fit)


@dataclass(frozen=True)
class Acceptance:
    """Model selection: an obstacle must lower the cost by its price."""

    is_raw: bool

    def price(self, fit: Fit) -> float:
        """Return that of one obstacle. It rises with the misfit that is left above the noise."""
        share = tuning.RAW_MODEL_ERROR_PRICE if self.is_raw else tuning.MODEL_ERROR_PRICE
        return tuning.OBSTACLE_PRICE + share * unexplained(fit)

    def advantage(self, new: Fit, old: Fit) -> float:
        """Return the cost that `new` saves, less the price of its further obstacles and ground."""
        better = min(new, old, key=lambda fit: fit.cost)
        added = len(new.members) - len(old.members)
        freed = len(new.ground.free) - len(old.ground.free)
        return old.cost - new.cost - added * self.price(better) - freed * ground_price(better)

    def prefers(self, new: Fit, old: Fit) -> bool:
        """Return whether `new` pays for its freedom, and is more than the same fit again."""
        is_alike = len(new.members) == len(old.members) and new.ground.free == old.ground.free
        price = self.price(min(new, old, key=lambda fit: fit.cost))
        return self.advantage(new, old) > is_alike * tuning.SAME_COUNT_PRICE * price

    def is_closer(self, new: Fit, old: Fit) -> bool:
        """Return whether `new` would be preferred, if its further freedom were free."""
        return old.cost - new.cost > tuning.SAME_COUNT_PRICE * self.price(new)

    def prefers_pruned(self, pruned: Fit, whole: Fit) -> bool:
        """Return whether the data can do without the obstacle that `pruned` lacks."""
        if not is_explained(pruned):
            # Far above the noise a small table can pay for no obstacle, however plain its echo.
            if not pruned.outlines and whole.misfit < tuning.BETTER_EXPLANATION * pruned.misfit:
                return False
            return not is_explained(whole) and self.prefers(pruned, whole)
        # A tiny body can patch a small fault in another curve. If the rest fits, it is no obstacle.
        slack = tuning.ALLOWANCE * sum(each.count for each in whole.observations)
        return pruned.cost < whole.cost + self.price(whole) + slack
