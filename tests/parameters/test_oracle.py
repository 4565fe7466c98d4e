import numpy as np
import pytest

from varexp import restore
from varexp.checks import sample_image
from varexp.imaging.metrics import psnr

F, CLEAN = sample_image((24, 30)), sample_image((24, 30), sigma=0)


def test_finds_the_best_weight_of_a_grid():
    result = restore(F, model="tv", parameters="oracle", clean=CLEAN, sigma=0.1)
    grid = [psnr(restore(F, alpha=alpha).image, CLEAN) for alpha in np.geomspace(0.02, 0.5, 30)]
    assert psnr(result.image, CLEAN) == result.search["psnr"].max() > max(grid) - 0.02
    assert result.parameters["alpha"] == result.search["weight"][result.search["psnr"].argmax()]
    assert not result.details["at_edge"]


@pytest.mark.parametrize(("limits", "edge"), [({"low": 0.001, "high": 0.01}, 0.01), ({"low": 0.5}, 0.5)])
def test_says_when_the_best_lies_on_the_edge(limits, edge, caplog):
    result = restore(F, model="tv", parameters={"name": "oracle", **limits}, clean=CLEAN, sigma=0.1)
    assert result.details["at_edge"]
    assert result.parameters["alpha"] == pytest.approx(edge)
    assert "edge" in caplog.text


@pytest.mark.parametrize(("model", "weight"), [("dgtv", "c"), ("dgtgv", "alpha"), ("mtgv", "alpha"), ("tgv", "alpha1")])
def test_is_no_worse_than_the_default(model, weight):
    best, default = (restore(F, model=model, parameters=rule, clean=CLEAN, sigma=0.1) for rule in ("oracle", "default"))
    assert psnr(best.image, CLEAN) >= psnr(default.image, CLEAN) - 1e-6
    assert np.isclose(best.search["weight"], default.parameters[weight]).any()


def test_needs_a_clean_image_and_a_weight():
    with pytest.raises(ValueError, match="needs the clean image"):
        restore(F, model="tv", parameters="oracle")
    with pytest.raises(ValueError, match="can't take the model 'ctv'"):
        restore(F, model="ctv", parameters="oracle", clean=CLEAN)
