"""The SDF that its authors published, so that one day of data gives a signal.

These are the full-sample TVS order-4 coefficients a0 … a4 of Shiraya, Yamakami and Yamazaki
(arXiv 2607.08500), fitted on S&P 500 options from 1996 to February 2023.
"""

from datetime import date

SIGNAL = "tvs4_published"
UNDERLYING = "SPX"
SAMPLE_END = date(2023, 2, 28)

COEFFICIENTS = {
    30: (-0.014, -0.201, -0.005, 0.077, 0.049),
    60: (-0.072, -0.396, 0.263, 0.187, -0.059),
    90: (0.029, -0.731, -0.270, 0.483, 0.350),
    120: (0.172, -0.952, -1.623, 0.804, 1.352),
    180: (0.355, -1.019, -2.267, 0.873, 1.723),
    270: (0.369, -0.659, -1.884, 0.355, 1.255),
    360: (0.549, -0.371, -2.823, 0.069, 1.751),
}
