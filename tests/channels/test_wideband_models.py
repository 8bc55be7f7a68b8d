"""The subcarriers and the several sites of the channel models, against closed forms and the standard's statistics."""

import importlib.util

import numpy as np
import pytest

import bench
from bench.channels import open_channel
from bench.channels.models.umi_link import UmiLink, large_scale_normals

LINKS, LIGHT = ("direct", "ris_user", "bs_ris"), 299_792_458.0
SIGHT = {link: {"gain_db": 0, "exponent": 2, "rician_factor": 1e18} for link in LINKS}
ONE_USER = {"reflecting_users": [[55, 0, 1.5]], "transmitting_users": []}


def spread(delays, powers):
    return np.sqrt(np.cov(delays, aweights=powers, ddof=0))


@pytest.mark.parametrize("model", ["rician", "umi"])
def test_the_carrier_has_the_seeds_narrowband_channel(model):
    source = open_channel(model, receivers={"eve": [40, -5, 1.5]})
    narrow, wide = (source.draw(3, 1, 4, 8, 6, 2, count) for count in (None, 5))
    assert wide.frequencies[2] == 0
    for link in LINKS:
        assert np.allclose(getattr(wide, link)[2], getattr(narrow, link), rtol=1e-9, atol=0)
        assert not np.allclose(getattr(wide, link)[0], getattr(narrow, link), rtol=1e-2, atol=0)
    assert np.allclose(wide.extras["eve_direct"][2], narrow.extras["eve_direct"], rtol=1e-9, atol=0)


def two_ray_ripple(problem, station, surface, user, bandwidth_hz):
    """The ratio of the path over one element to the direct one, as drawn and by its closed form."""
    ratio = (problem.ris_user @ problem.bs_ris / problem.direct).ravel()
    first, second, direct = (
        np.linalg.norm(np.subtract(*x)) for x in ((station, surface), (surface, user), (station, user))
    )
    offsets = (np.arange(8) - 4) / 8 * bandwidth_hz
    return ratio / ratio[4], np.exp(-2j * np.pi * offsets * (first + second - direct) / LIGHT)


def test_two_rays_on_rician():
    problem = open_channel("rician", **SIGHT, **ONE_USER, bandwidth_mhz=400).draw(0, 0, 1, 1, None, None, 8)
    drawn, expected = two_ray_ripple(problem, [0, 0, 10], [50, 10, 5], [55, 0, 1.5], 400e6)
    assert drawn == pytest.approx(expected, abs=1e-6)


@pytest.mark.skipif(not importlib.util.find_spec("sionna"), reason="Sionna RT is optional")
def test_two_traced_rays_in_free_space(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    users = {"reflecting": {"users": 1}, "transmitting": {"users": 0}, "spots": 1, "thickness_m": 0}
    source = open_channel("raytraced", scene="free_space", rays=1000, max_depth=0, bandwidth_mhz=400, **users)
    places = source.bs, source.surface, source.layout(0, 0, None).users[0]
    drawn, expected = two_ray_ripple(source.draw(0, 0, 1, 1, None, None, 8), *places, 400e6)
    assert drawn == pytest.approx(expected, abs=1e-3)


def test_a_beam_squints_in_proportion_to_the_frequency():
    problem = open_channel("rician", **SIGHT, **ONE_USER, bandwidth_mhz=700).draw(0, 0, 2, 2, None, None, 4)
    steps = np.angle(problem.ris_user[:, 0, 1] / problem.ris_user[:, 0, 0])
    assert steps / steps[2] == pytest.approx([0.9, 0.95, 1, 1.05])


def test_ricians_scattering_has_its_power_and_its_delay_spread():
    source = open_channel("rician", **ONE_USER, bandwidth_mhz=1, delay_spread_ns=100)
    direct = source.draw(0, 0, 4000, 0, None, None, 2).direct[:, 0]
    powers = bench.abs2(direct).mean(axis=1)
    assert powers[0] == pytest.approx(powers[1], rel=0.03)
    correlation = bench.abs2(np.mean(direct[0] * direct[1].conj())) / powers.prod()
    # An exponential profile has the squared correlation 1/(1 + (2π·Δf·σ)²).
    assert np.sqrt(1 / correlation - 1) / (2 * np.pi * 0.5e6) == pytest.approx(100e-9, rel=0.07)


@pytest.mark.parametrize(("los", "mean"), [(True, -7.14), (False, -6.83)])
def test_umis_delay_spread_is_the_standards(los, mean):
    rng, link, found = np.random.default_rng(0), UmiLink(np.array([0, 0, 10.0]), np.array([100, 0, 1.5]), 3.5, los), []
    for _ in range(1500):
        rays = link.rays(rng, link.large_scale(large_scale_normals(rng, link.receiver[None], link.table)[0]))
        found.append(np.log10(spread(rays.delays, bench.abs2(rays.gains))))
    assert np.mean(found) == pytest.approx(mean - 0.24 * np.log10(4.5), abs=0.06)
    assert np.std(found) == pytest.approx(0.38 if los else 0.16 * np.log10(4.5) + 0.28, abs=0.04)


def test_each_pair_of_sites_has_the_gain_of_its_own_distance():
    stations, surfaces = np.array([[0, -20, 10], [90, -5, 10]]), np.array([[30, 10, 5], [70, 12, 5]])
    source = open_channel("rician", **SIGHT, **ONE_USER, bs=stations.tolist(), surface=surfaces.tolist())
    problem = source.problem(0, 0, 4, 6)
    distances = np.linalg.norm(surfaces[:, None] - stations, axis=2).repeat(3, 0).repeat(2, 1)
    assert problem.power_groups == 2
    assert np.abs(problem.bs_ris) == pytest.approx(1 / distances)
    assert np.abs(problem.direct[0]) == pytest.approx(1 / np.linalg.norm(stations - [55, 0, 1.5], axis=1).repeat(2))
    assert np.abs(problem.ris_user[0]) == pytest.approx(1 / np.linalg.norm(surfaces - [55, 0, 1.5], axis=1).repeat(3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surface": [[50, 10, 5], [60, 30, 5]]}, "on the same side for all"),
        ({"bs": [[0, 0, 10], [5, 0, 10], [9, 0, 10]]}, "cannot share n_antennas=4"),
        ({"surface": [[50, 10, 5], [60, 10.3, 5]], "placement": "random"}, "between the planes"),
        ({"bandwidth_mhz": 8000}, "below 0 Hz"),
    ],
)
def test_an_impossible_scene_is_refused(keys, message):
    with pytest.raises(bench.BenchError, match=message):
        open_channel("rician", **keys).draw(0, 0, 4, 4, None, None, 2)
