"""Choose the gain at which a method magnifies as much as another, so that both can be compared."""

from collections.abc import Callable

Measure = Callable[[float], float]


def one_probe_alpha(measure: Measure, target: float, probe: float = 20, rest: float = 0) -> float:
    """Scale the gain of a single trial run in proportion, as the paper does.

    Parameters
    ----------
    measure : callable
        Runs the method at a gain and returns its amplification, or any other measure of effect.
    target : float
        The wanted value of `measure`.
    probe : float
        The gain of the trial run.
    rest : float
        What `measure` is taken to be at gain 0. The paper takes 1 for real clips. It takes 0 for
        its synthetic tables, where the true value is 1, and so falls short of the target.

    Returns
    -------
    float
        ``probe * (target - rest) / (measure(probe) - rest)``.
    """
    effect = measure(probe) - rest
    if not effect > 0:
        raise ValueError(
            f"gain {probe:g} measures {effect + rest:g}, no more than {rest:g}; "
            "check that the band holds the motion"
        )
    return probe * (target - rest) / effect


def exact_alpha(
    measure: Measure, target: float, probe: float = 20, tolerance: float = 1e-4
) -> float:
    """Solve ``measure(alpha) == target`` by the secant method, which the paper does not do.

    Parameters
    ----------
    measure : callable
        Runs the method at a gain and returns its amplification, which is about 1 at gain 0.
    target : float
        The wanted value of `measure`.
    probe : float
        The first gain to try.
    tolerance : float
        The error allowed, as a fraction of `target`.

    Returns
    -------
    float
        The last gain at which `measure` was called.

    Raises
    ------
    ValueError
        If no gain reaches the target.

    Examples
    --------
    >>> exact_alpha(lambda alpha: 1 + alpha / 4, target=11)
    40.0
    """
    before, measured_before, alpha = 0.0, 1.0, probe
    for _ in range(20):
        measured = measure(alpha)
        if abs(measured - target) <= tolerance * abs(target):
            return float(alpha)
        if measured == measured_before:
            break
        step = (target - measured) * (alpha - before) / (measured - measured_before)
        before, measured_before, alpha = alpha, measured, alpha + step
        if not 0 <= alpha <= 1e6:
            break
    raise ValueError(
        f"no gain reaches {target:g} (the last run measured {measured:g}); "
        "check that the band holds the motion, or lower the target"
    )
