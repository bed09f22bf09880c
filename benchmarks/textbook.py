"""Published node models on small rings, each as text and again as NumPy code.

Node parameters are commonly quoted ones, not checked against the papers.
The coupling is ours: diffusion in the first variable unless the equations say otherwise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cosh, exp, sin, tanh

import pyddemsc as pm


@dataclass(frozen=True)
class Case:
    """``turns`` lists the q of each k = q/nodes to ask for. ``sides`` takes the variables."""

    name: str
    field: str
    nodes: int
    turns: tuple[int, ...]
    equations: dict[str, str]
    sides: Callable
    helpers: dict[str, str]
    angles: tuple[str, ...]

    def ring(self):
        return pm.Ring(self.equations, helpers=self.helpers, angles=self.angles)

    def velocity(self, state):
        return np.stack(self.sides(*np.moveaxis(state, -1, 0)), axis=-1)


CASES: dict[str, Case] = {}


def case(field, nodes, turns, helpers=None, angles=(), **equations):
    def register(sides):
        name = sides.__name__
        CASES[name] = Case(name, field, nodes, turns, equations, sides, helpers or {}, angles)

    return register


def at(x, offset):
    return np.roll(x, -offset, axis=-1)


def lap(x):
    return at(x, 1) - 2 * x + at(x, -1)


def ramp(x):
    return x / (1 - exp(-x))


@case("cardiac", 7, (0, 1, 3), x="10*(x - x^3/3 - y) + 0.05*(x[-1] - 2*x + x[1])", y="x/10")
def van_der_pol(x, y):
    return 10 * (x - x**3 / 3 - y) + 0.05 * lap(x), x / 10


@case(
    "cardiac",
    30,
    (1,),
    u="8*u*(u - 0.15)*(1 - u) - u*v + 0.3*(u[-1] - 2*u + u[1])",
    v="(0.002 + 0.2*v/(u + 0.3))*(-v - 8*u*(u - 1.15))",
)
def aliev_panfilov(u, v):
    recovery = (0.002 + 0.2 * v / (u + 0.3)) * (-v - 8 * u * (u - 1.15))
    return 8 * u * (u - 0.15) * (1 - u) - u * v + 0.3 * lap(u), recovery


@case(
    "cardiac",
    3,
    (0, 1),
    {"gK": "1.2*exp(-(V + 90)/50) + 0.015*exp((V + 90)/60) + 1.2*n^4"},
    V="(-(400*m^3*h + 0.14)*(V - 40) - gK*(V + 100) + 0.01*(V[-1] - 2*V + V[1]))/12",
    m="0.1*(V + 48)/(1 - exp(-(V + 48)/15))*(1 - m) - 0.12*(V + 8)/(exp((V + 8)/5) - 1)*m",
    h="0.17*exp(-(V + 90)/20)*(1 - h) - h/(1 + exp(-(V + 42)/10))",
    n="0.0001*(V + 50)/(1 - exp(-(V + 50)/10))*(1 - n) - 0.002*exp(-(V + 90)/80)*n",
)
def noble(v, m, h, n):
    potassium = 1.2 * exp(-(v + 90) / 50) + 0.015 * exp((v + 90) / 60) + 1.2 * n**4
    return (
        (-(400 * m**3 * h + 0.14) * (v - 40) - potassium * (v + 100) + 0.01 * lap(v)) / 12,
        1.5 * ramp((v + 48) / 15) * (1 - m) - 0.6 * ramp(-(v + 8) / 5) * m,
        0.17 * exp(-(v + 90) / 20) * (1 - h) - h / (1 + exp(-(v + 42) / 10)),
        0.001 * ramp((v + 50) / 10) * (1 - n) - 0.002 * exp(-(v + 90) / 80) * n,
    )


@case(
    "neural", 25, (1, 2), V="V - V^3/3 - W + 0.2 + V[-1] - 2*V + V[1]", W="0.08*(V + 0.7 - 0.8*W)"
)
def fitzhugh_nagumo(v, w):
    return v - v**3 / 3 - w + 0.2 + lap(v), 0.08 * (v + 0.7 - 0.8 * w)


@case(
    "neural",
    5,
    (0, 1, 2),
    V="10 - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4) + 0.05*(V[-1] - 2*V + V[1])",
    m="0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
    h="0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
    n="0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
)
def hodgkin_huxley(v, m, h, n):
    return (
        10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.4) + 0.05 * lap(v),
        ramp((v + 40) / 10) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
        0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
        0.1 * ramp((v + 55) / 10) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
    )


@case(
    "neural",
    6,
    (1, 3),
    {"m": "(1 + tanh((V + 1.2)/18))/2"},
    V="(100 - 4.4*m*(V - 120) - 8*w*(V + 84) - 2*(V + 60) + 0.1*(V[-1] - 2*V + V[1]))/20",
    w="0.04*((1 + tanh((V - 2)/30))/2 - w)*cosh((V - 2)/60)",
)
def morris_lecar(v, w):
    calcium = 2.2 * (1 + tanh((v + 1.2) / 18)) * (v - 120)
    return (
        (100 - calcium - 8 * w * (v + 84) - 2 * (v + 60) + 0.1 * lap(v)) / 20,
        0.04 * ((1 + tanh((v - 2) / 30)) / 2 - w) * cosh((v - 2) / 60),
    )


@case(
    "neural",
    4,
    (1, 2),
    {"m": "1/(1 + 40*exp(-(V + 60)/18)*(1 - exp(-(V + 35)/10))/(V + 35))"},
    V="1 - 35*m^3*h*(V - 55) - 9*n^4*(V + 90) - 0.1*(V + 65) - 0.05*(s[-1] + s[1])*(V + 75)",
    h="0.35*exp(-(V + 58)/20)*(1 - h) - 5*h/(1 + exp(-(V + 28)/10))",
    n="0.05*(V + 34)/(1 - exp(-(V + 34)/10))*(1 - n) - 0.625*exp(-(V + 44)/80)*n",
    s="12*(1 - s)/(1 + exp(-V/2)) - 0.1*s",
)
def wang_buzsaki(v, h, n, s):
    m = ramp((v + 35) / 10) / (ramp((v + 35) / 10) + 4 * exp(-(v + 60) / 18))
    synapse = 0.05 * (at(s, 1) + at(s, -1)) * (v + 75)
    return (
        1 - 35 * m**3 * h * (v - 55) - 9 * n**4 * (v + 90) - 0.1 * (v + 65) - synapse,
        0.35 * exp(-(v + 58) / 20) * (1 - h) - 5 * h / (1 + exp(-(v + 28) / 10)),
        0.5 * ramp((v + 34) / 10) * (1 - n) - 0.625 * exp(-(v + 44) / 80) * n,
        12 * (1 - s) / (1 + exp(-v / 2)) - 0.1 * s,
    )


@case(
    "neural",
    7,
    (1, 3),
    u="-u + (1 - u)*(1/(1 + exp(-1.3*(16*u - 12*v + 0.3*(u[-1] + u[1]) - 2.75))) - 0.0055)",
    v="-v + (1 - v)*(1/(1 + exp(-2*(15*u - 3*v - 3.7))) - 0.0006)",
)
def wilson_cowan(u, v):
    drive = 16 * u - 12 * v + 0.3 * (at(u, 1) + at(u, -1)) - 2.75
    return (
        -u + (1 - u) * (1 / (1 + exp(-1.3 * drive)) - 0.0055),
        -v + (1 - v) * (1 / (1 + exp(-2 * (15 * u - 3 * v - 3.7))) - 0.0006),
    )


@case(
    "neural",
    5,
    (0, 1),
    {"S": "5/(1 + exp(0.56*(6 - y1 + y2)))"},
    y0="y3",
    y1="y4",
    y2="y5",
    y3="325*S - 200*y3 - 10000*y0",
    y4="325*(200 + 540/(1 + exp(0.56*(6 - 135*y0))) + 3*(S[-1] + S[1])) - 200*y4 - 10000*y1",
    y5="1100*168.75/(1 + exp(0.56*(6 - 33.75*y0))) - 100*y5 - 2500*y2",
)
def jansen_rit(y0, y1, y2, y3, y4, y5):
    def rate(v):
        return 5 / (1 + exp(0.56 * (6 - v)))

    output = rate(y1 - y2)
    drive = 200 + 108 * rate(135 * y0) + 3 * (at(output, 1) + at(output, -1))
    return (
        *(y3, y4, y5),
        325 * output - 200 * y3 - 1e4 * y0,
        325 * drive - 200 * y4 - 1e4 * y1,
        1100 * 33.75 * rate(33.75 * y0) - 100 * y5 - 2500 * y2,
    )


@case("neural", 7, (1, 3), angles=("x",), x="1.2 - sin(x) + 0.3*(sin(x[-1] - x) + sin(x[1] - x))")
def active_rotator(x):
    return (1.2 - sin(x) + 0.3 * (sin(at(x, 1) - x) + sin(at(x, -1) - x)),)


@case(
    "bursting",
    3,
    (0, 1),
    x="y - x^3 + 3*x^2 - z + 2 + 0.02*(x[-1] - 2*x + x[1])",
    y="1 - 5*x^2 - y",
    z="0.002*(4*(x + 1.6) - z)",
)
def hindmarsh_rose(x, y, z):
    fast = y - x**3 + 3 * x**2 - z + 2 + 0.02 * lap(x)
    return fast, 1 - 5 * x**2 - y, 0.002 * (4 * (x + 1.6) - z)


@case(
    "bursting",
    3,
    (0, 1),
    {"Ca": "3.6*(V - 25)/(1 + exp(-(V + 20)/12))"},
    V="(-Ca - (10*n + 4*s)*(V + 75) + 0.002*(V[-1] - 2*V + V[1]))/20",
    n="0.9*(1/(1 + exp(-(V + 17)/5.6)) - n)/20",
    s="(1/(1 + exp(-(V + 38)/10)) - s)/35000",
)
def sherman_beta_cell(v, n, s):
    calcium = 3.6 * (v - 25) / (1 + exp(-(v + 20) / 12))
    return (
        (-calcium - (10 * n + 4 * s) * (v + 75) + 0.002 * lap(v)) / 20,
        0.9 * (1 / (1 + exp(-(v + 17) / 5.6)) - n) / 20,
        (1 / (1 + exp(-(v + 38) / 10)) - s) / 35000,
    )


@case(
    "bursting",
    4,
    (1, 2),
    {"m": "(1 + tanh((V + 0.01)/0.15))/2"},
    V="-u - 0.5*(V + 0.5) - 2*w*(V + 0.7) - m*(V - 1) + 0.005*(V[-1] - 2*V + V[1])",
    w="((1 + tanh((V - 0.1)/0.145))/2 - w)*cosh((V - 0.1)/0.29)*1.15",
    u="0.005*(V + 0.24)",
)
def morris_lecar_burster(v, w, u):
    calcium = (1 + tanh((v + 0.01) / 0.15)) / 2 * (v - 1)
    return (
        -u - 0.5 * (v + 0.5) - 2 * w * (v + 0.7) - calcium + 0.005 * lap(v),
        1.15 * ((1 + tanh((v - 0.1) / 0.145)) / 2 - w) * cosh((v - 0.1) / 0.29),
        0.005 * (v + 0.24),
    )


@case(
    "chemical",
    8,
    (1, 3),
    X="1 - 4*X + X^2*Y + 0.05*(X[-1] - 2*X + X[1])",
    Y="3*X - X^2*Y + 0.05*(Y[-1] - 2*Y + Y[1])",
)
def brusselator(x, y):
    return 1 - 4 * x + x**2 * y + 0.05 * lap(x), 3 * x - x**2 * y + 0.05 * lap(y)


@case(
    "chemical",
    30,
    (1,),
    u="(u - u^2 - 2.5*v*(u - 0.002)/(u + 0.002))/0.05 + 4*(u[-1] - 2*u + u[1])",
    v="u - v",
)
def oregonator(u, v):
    return (u - u**2 - 2.5 * v * (u - 0.002) / (u + 0.002)) / 0.05 + 4 * lap(u), u - v


@case(
    "chemical",
    20,
    (1,),
    u="50*u*(1 - u)*(u - (v + 0.01)/0.75) + 2*(u[-1] - 2*u + u[1])",
    v="u - v",
)
def barkley(u, v):
    return 50 * u * (1 - u) * (u - (v + 0.01) / 0.75) + 2 * lap(u), u - v


@case(
    "chemical",
    7,
    (1, 3),
    u="10 - u - 4*u*v/(1 + u^2) + 0.05*(u[-1] - 2*u + u[1])",
    v="2*(u - u*v/(1 + u^2)) + 0.05*(v[-1] - 2*v + v[1])",
)
def lengyel_epstein(u, v):
    reaction = u * v / (1 + u**2)
    return 10 - u - 4 * reaction + 0.05 * lap(u), 2 * (u - reaction) + 0.05 * lap(v)


@case(
    "chemical",
    7,
    (1, 3),
    x="-x + 0.08*y + x^2*y + 0.01*(x[-1] - 2*x + x[1])",
    y="0.6 - 0.08*y - x^2*y",
)
def selkov(x, y):
    return -x + 0.08 * y + x**2 * y + 0.01 * lap(x), 0.6 - 0.08 * y - x**2 * y


@case(
    "chemical",
    5,
    (1, 2),
    {"J": "500*Y^2/(4 + Y^2)*Z^4/(0.6561 + Z^4) - 65*Z^2/(1 + Z^2) + Y"},
    Z="3.92 + J - 10*Z + 0.3*(Z[-1] - 2*Z + Z[1])",
    Y="-J",
)
def goldbeter_calcium(z, y):
    release = 500 * y**2 / (4 + y**2) * z**4 / (0.9**4 + z**4) - 65 * z**2 / (1 + z**2) + y
    return 3.92 + release - 10 * z + 0.3 * lap(z), -release


@case(
    "chemical",
    5,
    (0, 1),
    x="-y - z + 0.05*(x[-1] - 2*x + x[1])",
    y="x + 0.2*y",
    z="0.2 + z*(x - 5.7)",
)
def roessler(x, y, z):
    return -y - z + 0.05 * lap(x), x + 0.2 * y, 0.2 + z * (x - 5.7)


@case(
    "ecological",
    7,
    (1, 3),
    h="h*(1 - h) - h*p/(0.3 + h) + 0.005*(h[-1] - 2*h + h[1])",
    p="h*p/(0.3 + h) - 0.4*p + 0.005*(p[-1] - 2*p + p[1])",
)
def rosenzweig_macarthur(h, p):
    eaten = h * p / (0.3 + h)
    return h * (1 - h) - eaten + 0.005 * lap(h), eaten - 0.4 * p + 0.005 * lap(p)


@case(
    "ecological",
    4,
    (0, 1),
    x="x*(1 - x) - 5*x*y/(1 + 3*x)",
    y="5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y + 0.002*(y[-1] - 2*y + y[1])",
    z="0.1*y*z/(1 + 2*y) - 0.01*z",
)
def hastings_powell(x, y, z):
    first, second = 5 * x * y / (1 + 3 * x), 0.1 * y * z / (1 + 2 * y)
    return x * (1 - x) - first, first - second - 0.4 * y + 0.002 * lap(y), second - 0.01 * z


@case(
    "genetic",
    8,
    (0, 1),
    X="0.7/(1 + Z^4) - 0.35*X/(1 + X) + 0.005*(X[-1] - 2*X + X[1])",
    Y="0.7*X - 0.35*Y/(1 + Y)",
    Z="0.7*Y - 0.35*Z/(1 + Z)",
)
def goodwin(x, y, z):
    return (
        0.7 / (1 + z**4) - 0.35 * x / (1 + x) + 0.005 * lap(x),
        0.7 * x - 0.35 * y / (1 + y),
        0.7 * y - 0.35 * z / (1 + z),
    )


@case(
    "genetic",
    5,
    (1, 2),
    a="216/(1 + C^2) + 0.216 - a",
    b="216/(1 + A^2) + 0.216 - b",
    c="216/(1 + B^2) + 0.216 - c",
    A="0.2*(a - A) + 0.002*(A[-1] - 2*A + A[1])",
    B="0.2*(b - B)",
    C="0.2*(c - C)",
)
def repressilator(a, b, c, pa, pb, pc):
    messengers = [216 / (1 + p**2) + 0.216 - m for m, p in ((a, pc), (b, pa), (c, pb))]
    return *messengers, 0.2 * (a - pa) + 0.002 * lap(pa), 0.2 * (b - pb), 0.2 * (c - pc)


@case(
    "genetic",
    5,
    (1, 2),
    {"J1": "3.2*P0/(2 + P0) - 1.58*P1/(2 + P1)", "J2": "5*P1/(2 + P1) - 2.5*P2/(2 + P2)"},
    M="0.76/(1 + PN^4) - 0.65*M/(0.5 + M) + 0.005*(M[-1] - 2*M + M[1])",
    P0="0.38*M - J1",
    P1="J1 - J2",
    P2="J2 - 1.9*P2 + 1.3*PN - 0.95*P2/(0.2 + P2)",
    PN="1.9*P2 - 1.3*PN",
)
def goldbeter_per(m, p0, p1, p2, pn):
    first = 3.2 * p0 / (2 + p0) - 1.58 * p1 / (2 + p1)
    second = 5 * p1 / (2 + p1) - 2.5 * p2 / (2 + p2)
    return (
        0.76 / (1 + pn**4) - 0.65 * m / (0.5 + m) + 0.005 * lap(m),
        0.38 * m - first,
        first - second,
        second - 1.9 * p2 + 1.3 * pn - 0.95 * p2 / (0.2 + p2),
        1.9 * p2 - 1.3 * pn,
    )


@case(
    "genetic",
    5,
    (1, 2),
    u="(v - u)*(0.018 + 180*u^2) - u + 0.002*(u[-1] - 2*u + u[1])",
    v="0.015 - u",
)
def tyson_cell_cycle(u, v):
    return (v - u) * (0.018 + 180 * u**2) - u + 0.002 * lap(u), 0.015 - u
