"""XPPAUT files, against equations written in NumPy and against the program itself."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pyddemsc as pm
from pyddemsc.errors import Error, ModelError
from pyddemsc.files.modelfile import read_initial_table
from pyddemsc.model.numeric import parameter_values, system_of

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="needs xppaut")

ENDS = """\
# The ends come first, so the columns of the output are out of order.
" a remark
PAR I=0.2, c=1.3  eps=.08
number third=3
!b=10*Eps
f(v,u)=V-v^3/third-u
V1'=f(v1,w1)+i+c*(v7+.5*v2-1.5*v1)
dv7/dt = F(V7,W7) + I + C*(v6-v7) + \\
   c*(v1-v7)/2
v[2..6]'=f(v[j],w[j])+i+c*(v[j-1]+.5*v[j+1]-1.5*v[j])
w[1..7]'=eps*(v[j]+.7-b*w[j])
aux mean=(v1+v2)/2
init v1=2, v2=1.5
i v[3..7]=-1
w[1..7](0)=-.4+[j]/100
v7(0)=-.5
"""
BLOCK = """\
p i=.2,c=1.3,eps=.08
%[0..6]
flux[j]=shift(v0,2*mod([j]+1,7))-v[j]
back[j]=shift(v0,2*mod([j-1],7))-v[j]
v[j]'=v[j]-v[j]**3/3-w[j]+i+c*(back[j]+flux[j]/2)
w[j]'=eps*(v[j]+.7-10*eps*w[j])
%
v[0..6](0)=cos([j])
"""
NODE = """\
par i=.2,c=1.3,eps=.08
v[0..6]'=v[j]-v[j]^3/3-w[j]+i+c*({coupling}-1.5*v[j])
w[0..6]'=eps*(v[j]+.7-10*eps*w[j])
v[0..6](0)=cos([j])
"""
FILES = {
    "ends": ENDS,
    "block": BLOCK,
    "start in a block": BLOCK.replace("%\n", "w[j](0)=[j]/2\n%\n"),
    "sum": NODE.format(coupling="sum(0,6)of(k(mod(i'-[j],7))*shift(v0,i'))")
    + "k(m)=if(m==6)then(1)else((m==1)/2)\n",
    "conv": NODE.format(coupling="k([j])")
    + "table wt % 3 -1 1 t^2*(3-t)/4\nspecial k=conv(periodic,7,1,wt,v0)\n",
    "fconv": NODE.format(coupling="k([j])+1.5*v[j]")
    + "table wt % 3 -1 1 (3-t)/4\nh(a,b)=a-b\nspecial k=fconv(periodic,7,1,wt,v0,v0,h)\n",
    "mmult": NODE.format(coupling="k([j])")
    + "gap(t)=mod(t-flr(t/7),7)\ntable wt % 49 0 48 (gap(t)==6)+(gap(t)==1)/2\n"
    + "special k=mmult(7,7,wt,v0)\n",
    "sparse": NODE.format(coupling="k([j])")
    + "table wt weights.tab\ntable at % 14 0 13 mod(flr(t/2)+2*mod(t,2)-1,7)\n"
    + "special k=sparse(7,2,wt,at,v0)\n",
}
PRECEDENCE = """\
par a=1.5
x[0..4]'=-x[j]^2/9+a^2^3/50-2*3^2/4/5+(1+2<2)+(2*3>4)+(-2<1)+(1|0+1)+(2&3*2)-a**2+\\
 shift(x0,mod([j]+1,5))*(-a^2)+log(a)+log10(a)+erfc(x[j])+atan2(x[j],a)+heav(0)+flr(-.5)+\\
 mod(5,-3)+mod(-5,-3)/2+mod(-5,3)/3
x[0..4](0)=sin([j])
"""
OPTIONS = "@ total=2,dt=.005,nout=40,meth=rk4,bound=1e4,delay=2\ndone\nanything\n"


def write(folder, text):
    (folder / "weights.tab").write_text("14\n0\n13\n" + "1\n.5\n" * 7)
    (folder / "ring.ode").write_text(text + OPTIONS)
    return folder / "ring.ode"


def sides(ring, states):
    neighbours = np.stack([np.roll(states, -term.offset[0], axis=-1) for term in ring.terms])
    return system_of(ring)(neighbours, parameter_values(ring))


def run_xppaut(path, ring):
    """Times, and states (times, nodes, d)."""
    subprocess.run(
        ["xppaut", path.name, "-silent"], cwd=path.parent, capture_output=True, timeout=60
    )
    table = np.loadtxt(path.parent / "output.dat")
    columns = dict(zip(ring.origin.columns, table.T, strict=True))
    states = [[columns[f"{v}[{n}]"] for v in ring.variables] for n in range(ring.origin.nodes)]
    return columns["t"], np.moveaxis(states, -1, 0)


@pytest.mark.parametrize("name", FILES)
def test_one_model_in_many_styles(name, tmp_path):
    ring = pm.read_model(write(tmp_path, FILES[name]), {"C": 0.4}).with_parameters({"eps": 0.3})
    assert [name.lower() for name in (*ring.variables, *ring.parameters)] == [*"vwic", "eps"]
    v, w = states = np.random.default_rng(0).normal(size=(2, 10))
    coupling = np.roll(v, 1) + 0.5 * np.roll(v, -1) - 1.5 * v
    expected = [v - v**3 / 3 - w + 0.2 + 0.4 * coupling, 0.3 * (v + 0.7 - 3 * w)]
    np.testing.assert_allclose(sides(ring, states), expected, rtol=1e-12)


# Debian's version 6.11 crashes on fconv, or computes something else than its manual says.
@needs_xppaut
@pytest.mark.parametrize("name", sorted({*FILES, "precedence"} - {"fconv"}))
def test_trajectories_match_the_program(name, tmp_path):
    path = write(tmp_path, FILES.get(name, PRECEDENCE))
    ring = pm.read_model(path)
    times, states = run_xppaut(path, ring)
    start = read_initial_table(path, ring, ring.origin.nodes).T
    ours = solve_ivp(
        lambda t, y: sides(ring, y.reshape(start.shape)).ravel(),
        (0, times[-1]),
        start.ravel(),
        t_eval=times,
        rtol=1e-9,
        atol=1e-10,
    )
    assert len(times) == 11
    np.testing.assert_allclose(ours.y.reshape(*start.shape, -1).T, states, rtol=1e-6, atol=1e-6)


def test_start_names_and_saving(tmp_path):
    path = write(tmp_path, ENDS)
    ring = pm.read_model(path)
    assert (ring.variables, list(ring.parameters)) == (("V", "w"), ["I", "c", "eps"])
    assert ring.with_parameters({"eps": 0.5}).derived_parameters == {"b": 5}
    expected = [[2, 1.5, -1, -1, -1, -1, -0.5], -0.4 + np.arange(1, 8) / 100]
    np.testing.assert_allclose(read_initial_table(path, ring, 7).T, expected)
    assert read_initial_table(path, ring, 8) is None
    assert ring.origin.columns[:4] + ring.origin.columns[-2:] == (
        *("t", "V[0]", "V[6]", "V[1]"),
        *("w[6]", ""),
    )
    pm.save(ring, tmp_path / "ring.npz")
    assert pm.load(tmp_path / "ring.npz") == ring


def test_the_manual_gives_one_model_twice(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "existing.md").read_text(encoding="utf-8")
    code, text = (re.search(f"```{kind}\n([^`]*)", manual)[1] for kind in ("python", "text"))
    names = {}
    exec(code, names)
    states = np.random.default_rng(0).normal(size=(2, 6))
    for ring in (names["ring"], pm.read_model(write(tmp_path, text))):
        np.testing.assert_allclose(sides(ring, states).ravel(), names["rhs"](0, states, 0.2, 1))


DELAYED = """\
par s=.5
x0'=-delay(x0,1)+tanh(delay(x4,s))
x[1..4]'=-delay(x[j],1)+tanh(del_shft(x0,[j-1],s))
"""


def test_delays(tmp_path):
    ring = pm.read_model(write(tmp_path, DELAYED))
    typed = pm.Ring({"x": "-x(t - 1) + tanh(x[-1](t - s))"}, {"s": 0.5})
    assert (ring.terms, ring.expressions) == (typed.terms, typed.expressions)
    with pytest.raises(ModelError, match="node 0 differs"):
        pm.read_model(write(tmp_path, DELAYED.replace("x4,s", "x4,2*s")))


@needs_xppaut
@pytest.mark.parametrize("option", ["", "@ delay = 1", "@ delay=0", "@delay=1", "@ dt=.01,DELAY=1"])
def test_a_delay_is_read_only_where_the_program_keeps_it(option, tmp_path):
    path = tmp_path / "node.ode"
    path.write_text(f"x'=-delay(x,.5)\nx(0)=1\n{option}\n@ total=.5,dt=.01\ndone\n")
    subprocess.run(["xppaut", path.name, "-silent"], cwd=tmp_path, capture_output=True, timeout=60)
    last = np.loadtxt(tmp_path / "output.dat")[-1, 1]
    if last == pytest.approx(0.5):
        assert list(pm.read_model(path).delays) == [0, 0.5]
    else:
        assert last == pytest.approx(np.exp(-0.5))
        with pytest.raises(ModelError, match="ignores this delay.*@ delay=10"):
            pm.read_model(path)


HOPF = """\
par w=2,mu=.25
!twice=2*mu
r2=x^2+y^2
x'=(twice/2-r2)*x-w*y
y'=(mu-r2)*y+w*x
init x=.1
"""


def test_one_node_has_a_cycle_and_takes_a_coupling(tmp_path):
    path = write(tmp_path, HOPF)
    node = pm.read_model(path)
    assert (node.variables, node.offsets, node.origin.nodes) == (("x", "y"), (0,), 1)
    cycle = pm.find_wave(node, initial=read_initial_table(path, node, 1))
    assert cycle.period == pytest.approx(np.pi)
    assert pm.floquet_exponents(cycle, 1) == pytest.approx([0, -0.5], abs=1e-8)
    ring = pm.Ring.from_coupling(node, {1: {"x": "c*x[1]", "y": "c*y[1]"}}, {"c": 0.1})
    wave = pm.find_wave(ring.with_parameters({"mu": 1}), nodes=8, wavenumber=-1 / 8)
    assert wave.period == pytest.approx(2 * np.pi / (2 + 0.1 * np.sin(np.pi / 4)))
    assert np.linalg.norm(wave(0.0)) ** 2 == pytest.approx(1 + 0.1 * np.cos(np.pi / 4))


def test_a_road_with_a_reaction_time(tmp_path):
    text = """\
number L=15
f(a,b)=tanh(a-b-2)
x[1..5]'=f(delay(x[j+1],.5),delay(x[j],.5))
x6'=f(delay(x1,.5)+L,delay(x6,.5))
"""
    ring = pm.read_model(write(tmp_path, text))
    typed = pm.Ring({"x": "tanh(x[1](t - 0.5) - x(t - 0.5) - 2)"})
    assert (ring.expressions, ring.origin.spacing) == (typed.expressions, {"x": 2.5})


def test_numbered_variables_of_one_node(tmp_path):
    assert pm.read_model(write(tmp_path, "x1'=x2\nx2'=-x1\n")).variables == ("x1", "x2")
    path = write(tmp_path, "x1'=10*(x2-x1)\nx2'=x1*(28-x3)-x2\nx3'=x1*x2-2*x3\ninit x2=1\n")
    with pytest.warns(UserWarning, match="read as one node"):
        lorenz = pm.read_model(path)
    assert read_initial_table(path, lorenz, 1).tolist() == [[0, 1, 0]]
    assert pm.read_model(write(tmp_path, "x1'=x2\nx2'=x3\nx3'=x1\n")).offsets == (0, 1)


def test_parameters_that_decide_the_shape(tmp_path):
    text = """\
par n=9,r=2,k=1,amp=0
th[0..8]'=1+amp*heav(t-5)+k*sum(-r,r)of(sin(shift(th0,mod([j]+i',n))-th[j]))
"""
    with pytest.warns(UserWarning, match="amp switches off"):
        ring = pm.read_model(write(tmp_path, text), {"R": 3})
    assert (ring.angles, list(ring.parameters), ring.radius) == (("th",), ["k"], 3)
    with pytest.raises(ModelError, match="depends on the time"):
        pm.read_model(write(tmp_path, text), {"amp": 1})


def test_names_that_end_in_digits(tmp_path):
    text = "par x = 2\nx1[1..4]'=x*x2[j+1]\nx15'=x*x21\nx2[1..5]'=-x1[j]-u[j]e\nu[1..5]e'=x1[j]\n"
    ring = pm.read_model(write(tmp_path, text))
    assert dict(ring.equations) == {"x1": "x*x2[1]", "x2": "-x1 - ue", "ue": "x1"}


def first_step(folder, text):
    """The program's start and its rates there."""
    (folder / "ring.ode").write_text(
        text.replace("|", "\n") + "\n@ total=1,dt=1,meth=euler\ndone\n"
    )
    subprocess.run(["xppaut", "ring.ode", "-silent"], cwd=folder, capture_output=True, timeout=60)
    start, after = np.loadtxt(folder / "output.dat")[:2, 1:]
    return [*start, *(after - start)]


@needs_xppaut
@pytest.mark.parametrize(
    "text",
    [
        "!b=2*c|!c=2*d|!d=a+1|par a=1|x'=b|x(0)=1",
        "f(u)=u*c|!b=f(2)|!c=a+1|par a=1|x'=b|x(0)=1",
        "par a=1|!b=2*c|!c=a+1|x[0..2]'=1|x[0..2](0)=b+[j]",
        "par a=1|table w % 3 0 2 a*t+1|!c=w(1)|x'=c|x(0)=1",
        "x[0..2]'=1|x[0..2](0)=x0+1|init x0=5",
        "x[0..2]'=1|y[0..2]'=2|x[0..2](0)=[j]+1|y[0..2](0)=2*x[j]",
        "x'=1|dy\t/dt=2|z'=3|init x=\t1,\ty=2 \tz=3\t",
        "x'=d|d =2|x(0)=1",
    ],
)
def test_order_and_blanks_mean_what_they_mean_to_the_program(text, tmp_path):
    theirs, ring = first_step(tmp_path, text), pm.read_model(tmp_path / "ring.ode")
    start = read_initial_table(tmp_path / "ring.ode", ring, ring.origin.nodes).T
    assert [*start.ravel(), *sides(ring, start).ravel()] == pytest.approx(theirs)


@needs_xppaut
@pytest.mark.parametrize(
    ("text", "meant", "message"),
    [
        ("!b=2*c|!c=2*d|!d=2*e|!e=a+1|par a=1|x'=b", [0, 16], "uses c before.*Move"),
        ("!b=2*c|!c=2*d|!d=a|par a=1|x[0..2]'=0|x[0..2](0)=b", [4] * 3 + [0] * 3, "uses b before"),
        ("q=3|!b=2*q|x'=b", [0, 6], "uses q before"),
        ("par a=1|!c=a+1|table w % 3 0 2 c*t|x'=w(1)", [0, 2], "uses c before"),
        ("q=3|x[0..2]'=0|x[0..2](0)=q", [3] * 3 + [0] * 3, "line 3.*uses q before"),
        ("a=b|b=x+1|x'=a", [0, 1], "line 1.*uses b before.*Move"),
        ("f(u)=u*b|a=f(1)|b=x+1|x'=a", [0, 1], "line 2.*uses b before"),
        ("x'=0|y'=0|init x=1\ty=2", [1, 2, 0, 0], "misread.*commas"),
        ("x'=0|y'=0|init x=1;y=2", [1, 2, 0, 0], "misread.*commas"),
        ("x'=1|dy /dt=2|z'=3", [0, 0, 0, 1, 2, 3], "takes dy for a command"),
        ("x'=1|dy1 /dt=2", [0, 0, 1, 2], "takes dy1 for a command"),
        ("x '=1|y'=2", [0, 0, 1, 2], "takes x for a command"),
        ("x'=1|x (0)=3", [3, 1], "takes x for a command"),
    ],
)
def test_what_the_program_misreads_is_refused(text, meant, message, tmp_path):
    assert first_step(tmp_path, text) != pytest.approx(meant)
    with pytest.raises(ModelError, match=message):
        ring = pm.read_model(tmp_path / "ring.ode")
        read_initial_table(tmp_path / "ring.ode", ring, ring.origin.nodes)


@pytest.mark.parametrize("nodes", [3, 4, 8])
def test_a_ring_with_a_typing_error(nodes, tmp_path):
    lines = [f"x{n}'=x{(n + 1) % nodes}-x{n}^3" for n in range(nodes)]
    path = write(tmp_path, "\n".join(lines).replace("-x1^3", "+x1^3") + "\n")
    with pytest.raises(ModelError, match=r"(?s)node 1 differs.*one_node=True \(--one-node\)"):
        pm.read_model(path)
    ring, x = pm.read_model(path, one_node=True), np.arange(1.0, nodes + 1)
    expected = np.roll(x, -1) + np.where(x == 2, 1, -1) * x**3
    np.testing.assert_allclose(sides(ring, x[:, None])[:, 0], expected)


@pytest.mark.parametrize(
    ("text", "only_nodes"),
    [
        ("x0'=x2+x1\nx[1..1]'=x[j-1]+x[j+1]\nx2'=x1+x0\n", None),
        ("q[0..4]=shift(x0,mod([j]+2,5))\nx[0..4]'=q[j]*x[j]\n", None),
        ("x0'=x2+x1\nx1'=x0+x2\nx2'=x1+x0\n", 3),
        ("x[0..6]'=sum(0,6)of(sin(shift(x0,i')-x[j]))/7\n", 7),
        ("m=x0+x1+x2\nx[0..2]'=m+shift(x0,mod([j]+1,3))\n", 3),
        ("q[0..2]=x[j]^2\nf(u)=u+q0+q1+q2\nx[0..2]'=f(x[j])\n", 3),
        ("x[0..2]'=shift(x0,mod([j]+2,3))\n", 3),
        ("x[0..3]'=shift(x0,mod([j]+2,4))\n", 4),
        ("x[1..2]'=shift(x1,2-[j])\n", 2),
    ],
)
def test_a_file_is_bound_to_its_size_unless_it_shows_its_offsets(text, only_nodes, tmp_path):
    assert pm.read_model(write(tmp_path, text)).only_nodes == only_nodes


RING = "x[0..4]'=-x[j]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1'=x2-x1\nx[2..6]'=x[j-1]-2*x[j]+x[j+1]\nx7'=x6-x7\n", "nodes 1, 7 differ.*open chain"),
        ("x0'=x4\nx[1..4]'=x[J-1]\n", r"reads \[J-1\] as \[0\].*Write \[j-1\]"),
        ("x0'=x4\nx[1..4]'=x[ j-1 ]\n", r"as \[0\].*Write \[j-1\]"),
        (RING + "par b=2, a= 1.5\n", "reads a= 1.5 as a=0.*Write a=1.5"),
        (RING + "number a= 1.5\n", "as a=0"),
        ("x[0..4]'=x[j-1]\n", "line 1.*do not wrap"),
        ("x[1..5]'=x[j+1]\n", "'x6'.*do not wrap"),
        ("x[0..4]'=shift(x0,[j]+1)\n", "outside the variables"),
        ("x[0..4]'=x[(j+1)%5]\n", "cannot compute"),
        ("x[0..4]'=heav(x[j])\n", "not smooth|smooth equations"),
        ("x[0..4]'=if(x[j]>0)then(1)else(0)\n", "comparison"),
        ("x[0..4]'=delay(x[j],x[j])\n", "parameters only"),
        ("x[0..4]'=w[j]\nwiener w[0..4]\n", "noise"),
        ("x[0..4]'=f(x[j])\nf(u)=f(u)\n", "by itself"),
        ("x[0..4]'=besselj(0,x[j])\n", "not supported"),
        ("x[0..4]'=(x[j]\n", r"where '\)' should be"),
        ("x[0..4](t+1)=x[j]\n", "map"),
        ("x[0..999999]'=1\n", "limit"),
        (RING + "@ meth=discrete\n", "map"),
        (RING + "par a=1/3\n", "line 2.*misread 1/3"),
        (RING + "par a=1,A=2\n", "already defined"),
        (RING + "global 1 x0-1 {x0=0}\n", "resets"),
        (RING + "export {x0} {y}\n", "never run"),
        (RING + "#include more.ode\n", "not read"),
        (RING + "z'=x0\n", "z belongs to no node"),
        (RING + "y[0..3]'=1\n", "5 of x, 4 of y"),
        ("u(t)=1+int{exp(-t)#u}\n", "integral"),
        ("par a=1\n", "no differential equation"),
    ],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(Error, match=f"ring.ode: .*({message})"):
        pm.read_model(write(tmp_path, text))
