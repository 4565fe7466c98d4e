"""The config group `operator`, and volumes, from the plan to the record."""

import warnings

import numpy as np
import pytest
from scipy import ndimage, sparse

import varexp
from tests.runs.harness import labels, plan, sweep
from varexp.errors import InputError
from varexp.messages import worded
from varexp.runs.execution.compute import compute, method_of, stored_reference
from varexp.runs.execution.degradation import degrade, load_sample
from varexp.runs.store import Store
from varexp.runs.store.record import Record
from varexp.runs.tracking.entries import entry_of

SMALL = ("dataset=phantom", "dataset.size=[24,21]", "noise.sigma=0.02", "stop.tol=1e-2")


def inputs(*overrides):
    config = plan(*SMALL, *overrides).points[0][1].config
    return config, load_sample(config)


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
        return degrade(*inputs("operator=mask", "operator.share=0.25", *overrides)).layout["operator"].mask

    assert mask().mean() == 0.25
    assert (mask() == mask("noise.sigma=0.3", "model=tgv")).all()
    assert (mask() != mask("seed=1")).any()


def test_both_parts_of_k_space_get_the_noise():
    noisy, exact = (degrade(*inputs("operator=fourier", "operator.share=1", f"noise.sigma={s}")) for s in (0.1, 0))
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
        ("leave_out=0.1 model=patches", "can't ignore"),
        ("leave_out=1", "leave_out"),
        ("leave_out=1e-6", "hides 0 of 504"),
        ("blur=gaussian blur.sigma=9 blur.boundary=free", "larger than the image"),
    ],
)
def test_the_plan_refuses_what_does_not_fit(overrides, cause):
    with pytest.raises(InputError, match=cause):
        plan(*SMALL, *overrides.split())


def test_a_free_border_keeps_the_part_whose_neighbourhood_is_known():
    config, sample = inputs("blur=gaussian", "blur.size=5", "blur.boundary=free", "noise.sigma=0")
    degraded = degrade(config, sample)
    np.testing.assert_array_equal(degraded.clean, sample.clean[2:-2, 2:-2])
    np.testing.assert_allclose(degraded.data, ndimage.convolve(sample.clean, degraded.kernel)[2:-2, 2:-2], atol=1e-12)
    run = record("blur=gaussian", "blur.size=5", "blur.boundary=free", "noise.sigma=0.002")
    assert run.image.shape == run.clean.shape == (20, 17)
    assert run.metrics["psnr"] > run.metrics["noisy_psnr"] + 1


def test_the_bicubic_filter_cuts_the_image_first():
    run = record("operator=downsample", "operator.filter=bicubic", "operator.factor=4")
    assert run.image.shape == run.clean.shape == (24, 20)


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(
    ("operator", "fields"),
    [("radon", {"angles": np.arange(0, 180, 6.0)}), ("fourier", {"mask": np.ones((24, 24))}), ("downsample", {})],
)
def test_measured_data_come_with_a_reference_of_another_shape_or_none(tmp_path, operator, fields, reference):
    clean = varexp.build("dataset", "phantom", size=24).load().clean
    data = varexp.simulate(clean, {"name": operator, **fields})
    np.savez(
        file := tmp_path / "scan.npz",
        clean=clean,
        data=data + np.random.default_rng(0).normal(0, 0.01, data.shape),
        **fields,
    )
    truth = f"dataset.clean_path={file}:clean" if reference else "dataset.noisy=true"
    given = (f"operator.{name}={file}:{name}" for name in fields)
    run = record(f"dataset={file}:data", "dataset.size=null", truth, f"operator={operator}", *given, "leave_out=0.1")
    assert np.abs(run.image - clean).mean() < 0.1
    assert ("psnr" in run.metrics, 0 < run.metrics["left_out_error"] < 1) == (reference, True)


def test_an_arc_beside_measured_angles_is_said_to_have_no_effect(tmp_path):
    np.savez(file := tmp_path / "scan.npz", data=np.ones((8, 3)), angles=[0, 60, 120])
    scan = f"dataset={file}:data", "dataset.size=null", "dataset.noisy=true", "operator=radon"
    degrade(*inputs(*scan, "operator.arc=90"))
    with pytest.warns(UserWarning, match="arc says what to simulate"):
        degrade(*inputs(*scan, "operator.arc=90", f"operator.angles={file}:angles"))


@pytest.mark.parametrize(
    "overrides",
    [
        "model=tv",
        "dataset=chelsea dataset.colour=true model=tgv",
        "blur=gaussian blur.size=3 blur.boundary=free",
        "blur=gaussian model=cgls",
        "operator=mask",
        "operator=downsample dataset=chelsea dataset.colour=true",
        "operator=fourier operator.coils=2",
        "operator=radon operator.views=12 model=cgls",
        "operator=radon operator.views=12 noise_level=liu",
        "blur=gaussian model=auto",
    ],
)
@pytest.mark.filterwarnings("ignore:What is set in the group stop")
def test_hidden_values_leave_no_trace_in_the_result(overrides):
    config, sample = inputs("leave_out=0.2", *overrides.split())
    degraded = degrade(config, sample)
    hidden, measured = degraded.left_out, np.count_nonzero(degraded.data)
    assert hidden.sum() == round(0.2 * measured / (3 if hidden.ndim < degraded.data.ndim else 1))
    first, second = (
        varexp.restore(np.where(hidden, degraded.data * factor, degraded.data), **method_of(degraded)).image
        for factor in (1, 0.5)
    )
    np.testing.assert_array_equal(first, second)
    assert 0 < degraded.left_out_error(first) < 1


def test_the_left_out_error_is_that_of_the_prediction_and_shows_a_good_weight():
    overrides = "dataset.size=32", "operator=radon", "operator.views=30", "noise.sigma=0.3", "leave_out=0.2"
    runs = [record(*overrides, f"model.alpha={alpha}", exact=True) for alpha in (0.003, 0.3, 30)]
    assert (
        np.argmin([run.metrics["left_out_error"] for run in runs])
        == np.argmax([run.metrics["psnr"] for run in runs])
        == 1
    )
    degraded = degrade(*inputs(*overrides))
    miss = varexp.simulate(runs[0].image, degraded.layout["operator"]) - degraded.data
    expected = np.linalg.norm(miss[degraded.left_out]) / np.linalg.norm(degraded.data[degraded.left_out])
    assert runs[0].metrics["left_out_error"] == pytest.approx(expected)
    assert (degraded.left_out != degrade(*inputs(*overrides, "seed=1")).left_out).any()


def test_a_sweep_can_let_varexp_choose():
    overrides = "blur=gaussian", "model=auto", "noise_level=liu", "curves=[]"
    with pytest.warns(UserWarning, match="group stop has no effect"):
        degraded, run = degrade(*inputs(*overrides)), record(*overrides, exact=True)
    np.testing.assert_array_equal(run.image, varexp.restore(degraded.data, kernel=degraded.kernel).image)


def test_a_method_that_minimises_nothing_runs_once_and_shows_no_solver(tmp_path, recwarn):
    overrides = "blur=gaussian", "model=tv,cgls", "solver=cp,auto", "stop.tol=0.1,0.01"
    assert [each for each in labels(plan(*SMALL, *overrides)) if "cgls" in each] == [("none", "cgls", "none")]
    assert sweep(tmp_path, *overrides, timed=True).computed == 5
    row = varexp.load_runs(tmp_path).set_index("model").loc["cgls"]
    assert (row.solver, row.stop) == ("none", "none")
    assert row[["alpha", "gap", "objective", "stop.tol", "solver.tau"]].isna().all()
    entry = entry_of(Store(tmp_path).load(row.key))
    assert not [key for key in entry.parameters if key.startswith(("solver", "stop"))]
    assert not [key for key, *_ in entry.metrics if "gap" in key or "alpha" in key]
    assert not [each for each in recwarn if "no effect" in str(each.message)]


def test_an_input_has_one_name_whatever_the_method_and_the_place(tmp_path):
    def name(*overrides):
        return degrade(*inputs(*overrides)).name

    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "k.txt").write_text("1 2 1")
    assert name() == name("model=tgv", "dtype=float32", "score.border=1")
    assert name().startswith("phantom-seed0-")
    assert name("blur=file", f"blur.path={tmp_path}/a/k.txt") == name("blur=file", f"blur.path={tmp_path}/b/k.txt")
    others = "seed=1", "noise.sigma=0.3", "blur=disk", "operator=mask", "dataset.size=20"
    assert len({name(), *map(name, others)}) == 6


def test_shake_brings_its_kernels_and_is_scored_at_its_best_shift(shared_data, monkeypatch, recwarn):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data))
    shake = (
        "dataset=shake",
        "dataset.size=null",
        "dataset.image=im1_kernel5_img",
        "dataset.crop=[80,80]",
        "noise.sigma=0.005",
    )
    run = record(*shake, "score.border=15", "score.shift=5", "curves=[]")
    assert run.config["blur"] == {"name": "none", "boundary": "free"}
    assert run.metrics["psnr"] > run.metrics["noisy_psnr"] + 4
    assert not recwarn
    with pytest.raises(InputError, match="own measured kernels"):
        plan(*shake, "blur=disk")


def test_the_tooth_brings_its_operator(shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data))
    degraded = degrade(*inputs("dataset=tooth", "dataset.size=null"))
    assert len(degraded.layout["operator"].angles) == 181
    with pytest.raises(InputError, match="measured with"):
        plan("dataset=tooth", "operator=fourier")


@pytest.mark.parametrize(
    ("overrides", "doubt"),
    [
        ("blur=gaussian", "blur.boundary=free"),
        ("blur=gaussian blur.boundary=periodic", None),
        ("blur=gaussian blur.boundary=free", None),
        ("blur=file blur.path=corner.npy blur.boundary=free", "corner"),
        ("operator=mask operator.mask=mask.npy operator.share=0.2", "operator.share"),
        ("operator=mask operator.mask=mask.npy", None),
    ],
)
def test_doubts_about_measured_data_reach_the_user_also_of_a_stored_run(tmp_path, monkeypatch, overrides, doubt):
    monkeypatch.chdir(tmp_path)
    rng, kernel = np.random.default_rng(0), varexp.build("blur", "gaussian").kernel()
    scene = ndimage.convolve(varexp.build("dataset", "camera", size=64).load().clean, kernel)[8:-8, 8:-8]
    np.save("f.npy", scene + rng.normal(0, 0.003, scene.shape))
    np.save("corner.npy", np.fft.ifftshift(kernel))
    np.save("mask.npy", rng.random(scene.shape) < 0.7)
    for _ in range(2):
        with warnings.catch_warnings(record=True, action="always") as caught:
            sweep("results", *overrides.split(), base=["dataset=f.npy", "dataset.noisy=true", "stop.tol=0.1"])
        texts = [worded(each.message, "config") for each in caught]
        assert any(doubt in text for text in texts) if doubt else not texts, texts
