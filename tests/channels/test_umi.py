"""Expected values are worked out from TR 38.901's formulas, at 3.5 GHz unless stated."""

from functools import cache

import numpy as np
import pytest

import bench
from bench.channels import open_channel
from bench.channels.models import umi_tables
from bench.channels.models.umi_link import UmiLink, large_scale_normals, los_probability


def link(los, ground_m=100.0, carrier_ghz=3.5):
    return UmiLink(np.array([0, 0, 10.0]), np.array([ground_m, 0, 1.5]), carrier_ghz, los)


@cache
def samples(los):
    rng, own = np.random.default_rng(0), link(los)
    return [own.large_scale(large_scale_normals(rng, own.receiver[None], own.table)[0]) for _ in range(3000)]


@pytest.mark.parametrize(
    ("los", "ground_m", "carrier_ghz", "loss_db"),
    [
        (True, 100, 3.5, 85.31),
        (True, 500, 3.5, 107.11),
        (False, 100, 3.5, 104.64),
        (True, 100, 28, 103.38),
        (False, 100, 28, 123.88),
    ],
)
def test_path_loss(los, ground_m, carrier_ghz, loss_db):
    assert link(los, ground_m, carrier_ghz).path_loss_db() == pytest.approx(loss_db, abs=0.02)


def test_path_loss_is_continuous_at_the_breakpoint():
    assert link(True, 210.2).path_loss_db() == pytest.approx(link(True, 210.1).path_loss_db(), abs=0.02)


def test_line_of_sight_probability():
    assert [los_probability(ground_m) for ground_m in (10, 18, 100)] == pytest.approx([1, 1, 0.231], abs=1e-3)


def test_ray_offsets_have_unit_spread():
    assert np.mean(np.square(umi_tables.RAY_OFFSETS)) == pytest.approx(1, abs=1e-3)


SPREADS = [
    (True, "ASD", 15.04), (True, "ASA", 47.61), (True, "ZSA", 4.62), (True, "ZSD", 0.617),
    (False, "ASD", 23.97), (False, "ASA", 57.25), (False, "ZSA", 7.83), (False, "ZSD", 0.776),
]  # fmt: skip


@pytest.mark.parametrize(("los", "name", "median_deg"), SPREADS)
def test_angular_spreads(los, name, median_deg):
    assert np.median([each[name] for each in samples(los)]) == pytest.approx(median_deg, rel=0.06)


@pytest.mark.parametrize(("los", "within_clusters"), [(True, (3, 17, 0.23, 7)), (False, (10, 22, 0.29, 7))])
def test_rays_have_the_drawn_spreads(los, within_clusters):
    """Annex A's circular spread: that of the clusters, plus that within them for the scattered power."""
    rng, drawn = np.random.default_rng(0), {"ASD": 15, "ASA": 15, "ZSD": 5, "ZSA": 5}
    measured, scattered = [], 1 / 3 if los else 1
    for _ in range(400):
        rays = link(los).rays(rng, drawn | {"K": 3, "DS": 1e-7})
        x, y, z = np.array([rays.departure, rays.arrival]).transpose(2, 0, 1)
        phasors = np.exp(1j * np.concatenate([np.arctan2(y, x), np.arccos(z)]))
        measured.append(np.degrees(np.sqrt(-2 * np.log(abs(phasors @ abs(rays.gains) ** 2)))))
    expected = np.hypot(list(drawn.values()), np.sqrt(scattered) * np.array(within_clusters))
    assert np.median(measured, axis=0) == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("los", "deviation_db", "with_delay_spread"), [(True, 4, -0.4), (False, 7.82, -0.7)])
def test_shadowing(los, deviation_db, with_delay_spread):
    shadowing, delay = np.array([(each["SF"], np.log(each["DS"])) for each in samples(los)]).T
    assert shadowing.std() == pytest.approx(deviation_db, rel=0.05)
    assert np.corrcoef(shadowing, delay)[0, 1] == pytest.approx(with_delay_spread, abs=0.05)


def test_neighbours_share_their_shadowing():
    rng, receivers = np.random.default_rng(0), np.array([[50, 0, 1.5], [63, 0, 1.5]])
    shadowing = np.array([large_scale_normals(rng, receivers, umi_tables.NLOS)[:, 0] for _ in range(3000)])
    assert np.corrcoef(shadowing.T)[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_physical_units():
    channel = open_channel(
        "umi",
        reflecting_users=[[100, 0, 1.5]],
        transmitting_users=[],
        shadowing=False,
        blockage_db=10,
        bandwidth_mhz=10,
    )
    problems = [channel.problem(0, index, 8, 1) for index in range(300)]
    assert 10 * np.log10(problems[0].noise) == pytest.approx([-97])
    assert 10 * np.log10(np.mean([abs(each.direct) ** 2 for each in problems])) == pytest.approx(-114.64, abs=0.5)


def test_the_surface_matters_by_default():
    problems = [open_channel("umi").problem(0, index, 8, 40).with_power(100) for index in range(10)]
    with_it, without = (
        sum(bench.solve(each, name).history[-1] for each in problems) for name in ("element_star", "no_ris")
    )
    assert with_it > 1.5 * without
