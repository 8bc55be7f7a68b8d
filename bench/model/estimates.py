"""An estimate of the channel, and the problem on which a solver designs with it."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .arrays import Complex, Real, abs2, checked_array, detached, not_numbers
from .cascades import has_two_hops, shared_directions, with_two_hops
from .errors import InfeasibleError
from .hardware import Surface
from .problem import Problem, with_fields
from .reductions import effective_error_variance
from .trials import can_score


@dataclass(eq=False)
class Estimate:
    """What an estimator returns: the direct links, and either the cascades, the two hops, or a surface.

    Attributes:
        direct: (K, M), the direct links. With `surface`, it is the effective channel under that surface.
        cascades: (K, N, M), where `cascades[k]` is diag(ris_user[k]) @ bs_ris.
        ris_user: (K, N), the links from the surface to the users, in place of the cascades.
        bs_ris: (N, M), the link from the base station to the surface, together with `ris_user`.
        surface: The coefficients `reflect` and `transmit`, each (N,), if the method has set the surface itself. The
            solver then designs only the precoder.
        direct_error_variance: (K,) or a scalar, the mean squared error of an entry of `direct[k]`.
        cascade_error_variance: The same for an entry of `cascades[k]`. `robust_star` takes these errors to be
            independent, so leave out an error that the design will not meet, such as that within a group of elements.
        ris_user_error_variance: The same for an entry of `ris_user[k]`.
        note: A remark for the user, such as what was done with too few slots. The summary shows it.
        for_design: Another estimate, which the solver gets in place of this one. The NMSE stays that of this one. An
            estimator can thus leave out what it has only inferred, so that the design does not rely on that.
    """

    direct: Complex
    cascades: Complex | None = None
    _: KW_ONLY
    ris_user: Complex | None = None
    bs_ris: Complex | None = None
    surface: tuple[Complex, Complex] | None = None
    direct_error_variance: Real | float = 0.0
    cascade_error_variance: Real | float = 0.0
    ris_user_error_variance: Real | float = 0.0
    note: str = ""
    for_design: "Estimate | None" = None


def checked_estimate(estimate: Estimate, truth: Problem) -> Estimate:
    """The estimate with finite NumPy arrays of the right shapes, or an `InfeasibleError` that names the field."""
    users, antennas, elements = truth.n_users, truth.n_antennas, truth.n_elements
    forms = {
        "cascades": (users, elements, antennas),
        "ris_user": (users, elements),
        "bs_ris": (elements, antennas),
        "surface": (2, elements),
    }
    given = {name: shape for name, shape in forms.items() if getattr(estimate, name) is not None}
    if list(given) not in (["cascades"], ["ris_user", "bs_ris"], ["surface"]):
        raise InfeasibleError("an estimate needs either cascades, or ris_user and bs_ris, or a surface.")
    arrays = {name: _array(estimate, name, shape) for name, shape in ({"direct": (users, antennas)} | given).items()}
    for name in ("direct_error_variance", "cascade_error_variance", "ris_user_error_variance"):
        variance = _array(estimate, name, (users,) if np.ndim(getattr(estimate, name)) else ())
        if variance.imag.any() or variance.real.min() < 0:
            raise InfeasibleError(f"the estimate's {name} must be real, and not negative.")
        arrays[name] = variance.real
    if (other := estimate.for_design) is not None:
        if (
            not isinstance(other, Estimate)
            or other.for_design is not None
            or other.surface is not None
            or "surface" in given
        ):
            raise InfeasibleError(
                "for_design must be another bench.Estimate, and neither of the two may have a surface."
            )
        arrays["for_design"] = checked_estimate(other, truth)
    return replace(estimate, **arrays)


def _array(estimate: Estimate, name: str, shape: tuple[int, ...]) -> Any:
    subject, value = f"the estimate's {name}", getattr(estimate, name)
    if isinstance(value, tuple):  # The two sides of a surface may each be a tensor.
        try:
            value = [detached(each) for each in value]
        except (TypeError, ValueError):
            raise not_numbers(subject, shape) from None
    return checked_array(subject, value, shape).copy()


def _cascades_of(estimate: Estimate) -> Complex:
    if estimate.cascades is not None:
        return estimate.cascades
    assert estimate.ris_user is not None and estimate.bs_ris is not None
    return estimate.ris_user[:, :, None] * estimate.bs_ris


def accuracy(estimate: Estimate, truth: Problem, hardware: Surface) -> tuple[dict[str, float], str]:
    """The columns `nmse` and `channel_energy`, where they are defined, and a remark on a stray conjugate.

    They leave out the cascades that the hardware can neither measure nor use, such as those behind a conventional RIS.
    """
    usable = hardware.usable(truth.n_elements)[truth.side]
    true = np.append(truth.direct, truth.as_cascades()[usable])
    if estimate.surface is not None or not (energy := float(abs2(true).sum())):
        return {}, ""
    found = np.append(estimate.direct, _cascades_of(estimate)[usable])
    nmse, of_conjugate = (float(abs2(each - true).sum()) / energy for each in (found, found.conj()))
    is_conjugated = of_conjugate < min(nmse, 1.0) / 4
    remark = "The conjugate of its estimate is far nearer to the channel. The pilots' model has no conjugates."
    return {"nmse": nmse, "channel_energy": energy}, remark if is_conjugated else ""


def as_problem(estimate: Estimate, truth: Problem, hardware: Surface, noise_energy: float = 0.0) -> tuple[Problem, str]:
    """The problem with the estimate in place of the users' channels, and a remark on what else it reveals.

    Two hops take the place of estimated cascades only if the channel is of that kind, and if what they remove is at
    most `noise_energy`, so that it is noise.

    Pilots cannot tell how a cascade is shared between its two hops, and no user's rate depends on that. An
    objective that reads `bs_ris`, also for other receivers, does. It is told the true scale of each row.
    """
    if estimate.surface is None:
        cascades = _cascades_of(estimate) * hardware.usable(truth.n_elements)[truth.side][:, :, None]
    else:
        cascades = np.zeros((truth.n_users, truth.n_elements, truth.n_antennas), complex)
    known = with_fields(
        truth,
        direct=estimate.direct,
        ris_user=None,
        bs_ris=None,
        cascades=cascades,
        direct_error_variance=estimate.direct_error_variance,
        ris_user_error_variance=0.0,
        cascade_error_variance=estimate.cascade_error_variance,
        fixed_surface=estimate.surface,
        pilots=None,
    )
    bs_ris, remark = estimate.bs_ris, ""
    if truth.bs_ris is not None and not can_score(known, hardware):
        bs_ris, remark = _revealed_bs_ris(estimate, cascades, truth.bs_ris)
    known = with_fields(known, bs_ris=bs_ris)
    if estimate.bs_ris is not None:
        variance = estimate.ris_user_error_variance * abs2(estimate.bs_ris).sum() / (abs2(bs_ris).sum() or 1.0)
        return with_fields(with_two_hops(known)[0], ris_user_error_variance=variance), remark
    if noise_energy and has_two_hops(truth):
        factored, lost = with_two_hops(known)
        known = factored if lost.sum() <= noise_energy else known
    return known, remark


def _revealed_bs_ris(estimate: Estimate, cascades: Complex, true: Complex) -> tuple[Complex, str]:
    """The `bs_ris` for an objective that reads it, and a remark on what that reveals of the true one."""
    if not (estimate.direct.any() or cascades.any()):  # A method that has measured nothing is told nothing.
        return 0 * true, ""
    directions = shared_directions(cascades) if estimate.bs_ris is None else estimate.bs_ris
    is_estimated, energies = abs2(cascades).sum(axis=(0, 2)) > 0, abs2(directions).sum(axis=1)
    scales = (directions.conj() * true).sum(axis=1) / np.where(energies > 0, energies, np.inf)
    revealed = np.where(is_estimated[:, None], directions * scales[:, None], true)
    told = "the true scale of each row of bs_ris" + ("" if is_estimated.all() else ", and the rows without an estimate")
    told = told if is_estimated.any() else "the true bs_ris"
    return revealed, f"The objective or its further receivers need bs_ris, so the solver was told {told}."


def after_refresh(known: Problem, measured: Complex, noise: float, surface: tuple[Complex, Complex]) -> Problem:
    """The problem whose direct links are corrected by a measurement of the effective channel under this surface.

    The measurement, whose noise has the variance `noise`, and the earlier estimate are weighted by their errors. That
    of the estimate is what the estimator has stated. It is taken from their difference instead where none was stated,
    or where a chi-square test at the level of 0.1% rejects the stated one.
    """
    from scipy.special import gammainccinv  # SciPy is slow to import, and most runs make no refresh.

    difference = measured - known.effective_channel(*surface)
    stated = effective_error_variance(with_fields(known, fixed_surface=surface))
    observed, antennas = abs2(difference).mean(axis=1), known.n_antennas
    is_refuted = observed > (stated + noise) * gammainccinv(antennas, 1e-3) / antennas
    before = np.where(is_refuted | (stated == 0), np.maximum(observed - noise, 0), stated)
    weights = before / (before + noise)
    variances = {"direct_error_variance": weights * noise, "ris_user_error_variance": 0, "cascade_error_variance": 0}
    return with_fields(known, direct=known.direct + weights[:, None] * difference, **variances)
