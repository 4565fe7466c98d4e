"""The config group `operator`, and volumes, from the plan to the record."""

import numpy as np
import pytest
from scipy import sparse

import varexp
from tests.runs.harness import plan
from varexp.errors import InputError
from varexp.runs.execution.compute import compute, stored_reference
from varexp.runs.execution.degradation import degrade
from varexp.runs.store.record import Record

SMALL = ("dataset=phantom", "dataset.size=[24,21]", "noise.sigma=0.02", "stop.tol=1e-2")


def inputs(*overrides):
    config = plan(*SMALL, *overrides).points[0][1].config
    return config, varexp.build("dataset", config["dataset"]).load()


def record(*overrides, exact=False):
    config, sample = inputs(*overrides)
    return Record("key", config, **compute(config, sample, None, timed=True, exact=exact))


@pytest.mark.parametrize(
    "overrides",
    [
        "operator=mask",
        "operator=mask noise=poisson_gaussian noise.peak=1000",
        "operator=downsample blur=gaussian blur.sigma=0.7 noise.sigma=0.002",
        "operator=fourier operator.pattern=radial dtype=float32 noise_level=liu",
        "operator=fourier operator.coils=3 operator.real=false",
        "operator=radon operator.views=12 operator.arc=150",
    ],
)
def test_a_run_beats_its_plain_reconstruction(overrides):
    run = record(*overrides.split())
    assert run.status == "converged"
    assert run.metrics["psnr"] > run.metrics["noisy_psnr"] + 0.3
    assert -10 * np.log10(np.mean((run.observed - run.clean) ** 2)) == pytest.approx(
        run.metrics["noisy_psnr"], abs=0.01
    )


def test_the_pattern_follows_the_seed_alone():
    def mask(*overrides):
        return degrade(*inputs("operator=mask", "operator.share=0.25", *overrides), None).layout["operator"].mask

    assert mask().mean() == 0.25
    assert (mask() == mask("noise.sigma=0.3", "model=tgv")).all()
    assert (mask() != mask("seed=1")).any()


def test_both_parts_of_k_space_get_the_noise():
    noisy, exact = (
        degrade(*inputs("operator=fourier", "operator.share=1", f"noise.sigma={s}"), None) for s in (0.1, 0)
    )
    noise = noisy.data - exact.data
    assert (noise.real.std(), noise.imag.std()) == pytest.approx((0.1, 0.1), rel=0.1)
    np.testing.assert_allclose(exact.picture, inputs()[1].clean, atol=1e-12)


def test_a_matrix_comes_from_a_file(tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.random(600, 24 * 21, 0.02, random_state=0))
    assert record("operator=own", f"operator.path={tmp_path / 'a.npz'}").metrics["psnr"] > 25


def test_a_volume_is_stored_with_its_spacing():
    run = record(
        "dataset=phantom3d",
        "dataset.size=[6,12,11]",
        "blur=gaussian",
        "blur.sigma=0.5",
        "dataset.spacing=[2,1,1]",
        exact=True,
    )
    assert run.image.shape == run.observed.shape == stored_reference(run).image.shape == (6, 12, 11)
    assert run.arrays["spacing"].tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("operator=radon model=mtgv", "can't take an operator"),
        ("operator=fourier model.fidelity=kl", "complex"),
        ("operator=fourier noise=poisson_gaussian", "no counts"),
        ("operator=own", "operator.path"),
        ("operator=mask operator.share=50", "operator.share"),
        ("operator=downsample operator.factor=[2,2,2]", "each of 2 axes"),
        ("operator=mask solver=chambolle", "can't take"),
    ],
)
def test_the_plan_refuses_what_does_not_fit(overrides, cause):
    with pytest.raises(InputError, match=cause):
        plan(*SMALL, *overrides.split())
