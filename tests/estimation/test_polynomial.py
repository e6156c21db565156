import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx

from sdf_core.estimation.polynomial import basis


@pytest.mark.parametrize("order", range(2, 7))
def test_the_shape_is_a_polynomial_inside_and_its_tangent_outside(order):
    polynomial = Polynomial(np.random.default_rng(order).normal(size=order + 1))
    inside = np.linspace(-1, 1, 9)
    assert basis(inside, order) @ polynomial.coef == approx(polynomial(inside))
    for z, end in [(-3.5, -1), (1.25, 1)]:
        tangent = polynomial(end) + polynomial.deriv()(end) * (z - end)
        assert basis([z], order) @ polynomial.coef == approx([tangent])
