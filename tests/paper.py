"""The ring of Ruschel and Giraldo, arXiv:2409.12736, and reference figures for it.

The figures come from a separate computation, by Fourier collocation and the reduced monodromy
matrix. They are good to about their last digit.
"""

from functools import cache
from pathlib import Path

import pyddemsc as pm

EXAMPLES = Path(__file__).parents[1] / "examples"
ACCURACY = {"native": 1e-8, "biftool": 1e-6}
PERIODS = {20: 29.5699865397, 50: 49.048351387, 100: 99.5101172515, 200: 199.0273077646}
REAL_PARTS_20 = [
    0.0, -0.0242829651, -0.0242829651, -0.072584506, -0.072584506, -0.0816665576,
    -0.0820792958, -0.0820792958, -0.0833983719, -0.0833983719, -0.0859024962, -0.0859024962,
    -0.0901555518, -0.0901555518, -0.0970173103, -0.0970173103, -0.1073454313, -0.1073454313,
    -0.1192986141, -0.1192986141, -0.121494733, -0.121494733, -0.9126428452, -1.2966060144,
    -1.2966060144, -1.7201429994, -1.7201429994, -2.248134706, -2.248134706, -2.8317307723,
    -2.8317307723, -3.4270357228, -3.4270357228, -3.9826542969, -3.9826542969, -4.5286399194,
    -4.5286399194, -4.7953664359, -5.1371507117, -5.6915515576,
]  # fmt: skip
LEADING_100 = [0.0, -0.0011527312, -0.0011527312, -0.0044993213, -0.0044993213, -0.009735666]
CURVE_THROUGH_ZERO = {
    0.2: -0.0108676184 - 0.0389325789j,
    0.6: -0.0678328645 - 0.0901699466j,
    1.0: -0.1235435082 - 0.1485639341j,
}
ECKHAUS, DOUBLING, FOLD = 0.0617563254, 0.0217974333, 0.0849009074
TWO_PULSE_PERIOD = 99.9117971537


def ring():
    return pm.read_model(EXAMPLES / "fhn.toml")


@cache
def pulse(nodes):
    return pm.find_wave(ring(), nodes=nodes)


@cache
def pulse_at(wavenumber):
    family = pm.continue_wave(pulse(20), "k", wavenumber, engine="native", stability=False)
    return family.at(wavenumber)
