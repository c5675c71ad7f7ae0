"""Values, gradients and starts against S2MPJ, a translation of CUTEst, where the definitions agree."""

import numpy as np
import pytest
from optiprofiler.problem_libs.s2mpj import s2mpj_load

from cgfort import problems

SAME_NAME = """arwhead bdqrtic biggsb1 cosine cragglvy cube curly20 dixmaanb dixmaanc dixmaand dixmaanf
    dixmaang dixmaanh dixmaanj dixmaank dixmaanl edensch eg2 engval1 liarwhd nondia nonscomp tridia vardim"""
COUNTERPARTS = {name: name.upper() for name in SAME_NAME.split()} | {
    "dixmaana": "DIXMAANA1",
    "dixmaane": "DIXMAANE1",
    "dixmaani": "DIXMAANI1",
    "ext_beale": "BEALE",
    "ext_cliff": "CLIFF",
    "ext_denschna": "DENSCHNA",
    "ext_denschnb": "DENSCHNB",
    "ext_denschnc": "DENSCHNC",
    "ext_denschnf": "DENSCHNF",
    "ext_himmelbg": "HIMMELBG",
    "ext_himmelblau": "HIMMELBCLS",
    "ext_powell": "POWELLSG",
    "ext_wood": "WOODS_4",
    "gen_rosenbrock": "FLETCHCR",
    "osp": "POWER",
    "rosenbrock": "ROSENBR",
    "sinquad": "SINQUAD2",
    "sum": "QUARTC",
}
OTHER_START = {"curly20", "edensch", "eg2", "ext_beale", "ext_himmelbg", "gen_rosenbrock"}


@pytest.mark.parametrize(("name", "counterpart"), COUNTERPARTS.items())
def test_agrees_with_cutest(name, counterpart):
    reference = s2mpj_load(counterpart)
    problem = problems.get(name, reference.n)
    assert np.allclose(problem.x0, reference.x0, rtol=1e-14, atol=1e-15) == (name not in OTHER_START)
    for x in [problem.x0, *np.random.default_rng(4).uniform(-1, 1, (2, problem.n))]:
        f, g = problem.evaluate(x)
        assert f == pytest.approx(reference.fun(x), rel=1e-12)
        np.testing.assert_allclose(g, reference.grad(x), rtol=1e-11, atol=1e-13 * abs(g).max())
