"""Random modulated waves that are hard to judge, and whose Lyapunov exponents are known exactly.

A twisted state of phases th carries a plane wave u of Stuart-Landau oscillators. Passengers v rest
beside them. Their equations have constant coefficients, and are then disguised by a factor that
depends on both angles of the torus.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ive, lambertw

import pyddemsc as pm
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.modulated.wave import modulated

KINDS = (
    *("fast", "fast at times", "sharp in time", "sharp in angle", "slow beat"),
    *("tie", "symmetric", "delayed", "conserved", "extreme"),
)


def _text(number):
    number = complex(number)
    return f"({number.real!r} + {number.imag!r}*1j)"


@dataclass(frozen=True)
class Torus:
    """u = ``radius`` e^(i b), and v' = (``rate`` + pulse) v + ``weight`` v[1](t - ``delay``).

    With bump = exp(s (cos(th) - 1) + s' (cos(b) - 1)) for the two ``sharpness``, the pulse is a
    multiple of it with the mean ``kick``, and the model's own variable is v exp(``chirp`` bump).
    A ``twin`` obeys the same equation with that much more growth, and feels v by ``shear``.
    A conserved c diffuses at the rate ``diffusion``, and is carried by u and v.
    """

    kind: str
    nodes: int
    crests: int
    mode: int
    pull: float
    radius: float
    frequency: float
    coupling: float
    rate: complex
    weight: complex
    delay: float = 0.0
    sharpness: tuple = (1.0, 1.0)
    chirp: complex = 0j
    kick: complex = 0j
    twin: complex | None = None
    shear: float = 0.0
    diffusion: float = 0.0
    speedup: float = 1.0

    @property
    def phi(self):
        return 2 * np.pi * self.mode / self.nodes

    def ring(self):
        (s, s2), radius = self.sharpness, self.radius

        def bump(at=""):
            return f"exp({s!r}*(cos(th{at} - 0.2) - 1) + {s2!r}*(real(u{at})/{radius!r} - 1))"

        ahead = f"[1](t - {self.delay / self.speedup!r})" if self.delay else "[1]"
        slope = f"(-{s!r}*sin(th - 0.2) - {s2 * self.frequency / radius!r}*imag(u))"
        pulse = _text(self.kick / (ive(0, s) * ive(0, s2)))
        own = f"{_text(self.rate)} + ({pulse} + {_text(self.chirp)}*{slope})*{bump()}"
        other = f"{_text(self.weight)}*exp({_text(self.chirp)}*({bump()} - {bump(ahead)}))"
        linear = _text(radius**2 - 2 * self.coupling * np.cos(self.phi) + 1j * self.frequency)
        # The passengers drag the phases, which changes no exponent.
        equations = {
            "th": f"1 + {self.pull!r}*(sin(th[1] - th) + sin(th[-1] - th)) + 0.3*real(v)",
            "u": f"(mu + {linear} - abs2(u))*u + {self.coupling!r}*(u[1] + u[-1])",
            "v": f"({own})*v + {other}*v{ahead}",
        }
        if self.twin is not None:
            equations["w"] = f"({own} + {_text(self.twin)})*w + {other}*w{ahead} + {self.shear!r}*v"
        paired = list(equations)[1:]
        if self.diffusion:
            flux = "real(v[1]*u[1]) - real(v*u)"
            equations["c"] = f"{self.diffusion!r}*(c[1] - 2*c + c[-1]) + {flux}"
        equations = {name: f"{self.speedup!r}*({side})" for name, side in equations.items()}
        return pm.Ring(equations, {"mu": 0.0}, angles=["th"], complex=paired)

    def wave(self):
        """The exact torus."""
        ring, mesh = self.ring(), Mesh.uniform(6)
        mean, drift = np.zeros((ring.dimension, mesh.size)), 2 * np.pi * np.eye(ring.dimension)[0]
        mean[-1] = bool(self.diffusion)
        conserved = (tuple(np.eye(ring.dimension)[-1].tolist()),) * bool(self.diffusion)
        profile, period = Profile(mesh, mean, drift), 2 * np.pi / self.speedup
        carrier = pm.Wave(ring, profile, period, self.crests / self.nodes, conserved)
        harmonics = np.zeros((4 * ring.dimension, mesh.size), dtype=complex)
        harmonics[1:3] = self.radius / 2 * np.array([[1], [-1j]])
        beat = Profile.without_drift(mesh, harmonics)
        return modulated(carrier, self.nodes, self.frequency * self.speedup, self.phi, beat)

    def passengers(self):
        """Their greatest real part, before the speedup."""
        own = self.rate + self.kick + np.array([[0], [self.twin or 0]])
        part = self.weight * np.exp(2j * np.pi * np.arange(self.nodes) / self.nodes)
        if self.delay:
            part = lambertw(self.delay * part * np.exp(-self.delay * own)) / self.delay
        return (own + part).real.max()

    def others(self):
        """That of the phases, of the plane wave and of c, without their three zeros."""
        q = 2 * np.pi * np.arange(1, self.nodes) / self.nodes
        losses, square = 2 * (np.cos(q) - 1), self.radius**2
        phases = self.pull * np.cos(2 * np.pi * self.crests / self.nodes) * losses
        split = np.hypot(square, 2 * self.coupling * np.sin(self.phi) * np.sin(q))
        plane = self.coupling * np.cos(self.phi) * losses - square + split
        return max(-2 * square, *phases, *plane, *(self.diffusion or np.inf) * losses)

    def growth(self):
        return self.speedup * max(self.passengers(), self.others())

    def with_peak(self, peak):
        shift = float(peak - self.passengers())
        return replace(
            self, rate=self.rate + shift, weight=self.weight * np.exp(shift * self.delay)
        )


def draw(seed):
    """The kinds take turns."""
    random = np.random.default_rng([seed, 23])
    kind = KINDS[seed % len(KINDS)]

    def between(low, high):
        return float(10 ** random.uniform(np.log10(low), np.log10(high)))

    def number(size):
        return complex(*random.uniform(-size, size, 2))

    def sign():
        return int(random.choice([-1, 1]))

    # A pulse with a mean commutes with the coupling only in synchrony.
    synchronous = kind in ("fast at times", "slow beat") or random.random() < 0.5
    nodes = int(random.choice([2, 3])) if synchronous else 5
    crests, mode = (0, 0) if synchronous else (sign(), int(random.integers(-1, 2)))
    radius = between(0.15, 0.6) if not mode else between(0.5, 0.9)
    fields = {"frequency": sign() * random.uniform(0.11, 0.49), "chirp": number(0.4)}
    fields |= {"rate": 1j * random.uniform(-2, 2), "weight": number(0.3)}
    size = between(1e-3, 0.05)
    match kind:
        case "fast":
            fields["rate"] = 1j * between(12, 40)
        case "fast at times":
            fields |= {"sharpness": (between(0.1, 10), between(1, 4)), "kick": 1j * between(0.5, 2)}
        case "sharp in time":
            fields |= {"sharpness": (between(30, 1e6), 0.5), "chirp": number(1.5)}
        case "sharp in angle":
            fields |= {"sharpness": (between(0.1, 5), between(10, 100))}
        case "slow beat":
            fields |= {"frequency": sign() * between(3e-3, 0.05), "kick": number(0.05)}
        case "tie":
            fields["twin"] = sign() * size * between(1e-7, 1e-2) + 1j * random.uniform(-1, 1)
        case "symmetric":
            fields |= {"twin": 0j, "shear": float(random.choice([0, 0.3])), "weight": 0.2}
        case "delayed":
            fields |= {"delay": between(0.1, 1.5), "rate": 1j * between(0.5, 8)}
            fields["chirp"] /= 4
        case "conserved":
            fields |= {"diffusion": between(1e-3, 0.1), "rate": 1j * between(1, 15)}
        case "extreme":
            size, fields["speedup"] = (
                between(*[(1e-6, 1e-4), (0.5, 8)][sign() > 0]),
                between(1e-3, 1e3),
            )
    if synchronous and kind.startswith("sharp"):
        fields["kick"] = number(0.1)
    torus = Torus(kind, nodes, crests, mode, between(0.1, 0.5), radius, coupling=0.1, **fields)
    if kind == "tie" and random.random() < 0.3:
        return torus.with_peak(torus.others() * (1 + sign() * between(1e-7, 1e-2)))
    return torus.with_peak(sign() * size)


def outcome(torus, sign_only=False):
    """Whether the verdict is right, and the exponent within its error."""
    found, truth = torus.wave().judged(torus.nodes, sign_only=sign_only), torus.growth()
    detail = f"{torus.kind}, {truth:.10g}: {found.exponent.real:.10g}, error {found.error:.0e}"
    missed = abs(found.exponent.real - truth) > found.error
    if missed or found.verdict == ("stable" if truth > 0 else "unstable"):
        return "wrong", detail
    if found.verdict == "undetermined":
        return "undetermined", f"{detail} {found.notes}"
    return "right", detail
