import numpy as np
import pytest

import varexp


def test_the_dual_variable_must_settle_too_if_asked():
    f = np.random.default_rng(0).random((20, 30))

    def after(count, **fields):
        rule = varexp.build("stop", "change", tol=0, max_iter=count, every=1, **fields)
        return varexp.restore(f, model="tv", alpha=0.2, solver="chambolle", stop=rule)

    previous, last = after(29), after(30, dual=True)
    old, new = previous.states[0].y, last.states[0].y
    assert last.history["error"][-1] == pytest.approx(np.linalg.norm(new - old) / np.linalg.norm(old))
    assert last.history["error"][-1] > after(30).history["error"][-1]
