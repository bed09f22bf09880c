"""AUTO-07p as a peer: it continues the whole ring, with its Floquet multipliers.

It needs gfortran and Debian's auto-07p, or AUTO_DIR set to another installation.
"""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

OBJECTS = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
INSTALLED = bool(OBJECTS and shutil.which("gfortran"))

# The equations of node i, whose neighbours are at l2, l and r. PAR(1) varies.
FITZHUGH_NAGUMO = """
F(i) = U(i) - U(i)**3/3 - U(n+i) + PAR(1) + U(l) - 2*U(i) + U(r)
F(n+i) = 0.08d0*(U(i) + 0.7d0 - 0.8d0*U(n+i))
IF (IJAC == 0) CYCLE
DFDU(i,i) = -1 - U(i)**2
DFDU(i,l) = 1
DFDU(i,r) = 1
DFDU(i,n+i) = -1
DFDU(n+i,i) = 0.08d0
DFDU(n+i,n+i) = -0.064d0
"""
LORENZ_96 = """
F(i) = U(l)*(U(r) - U(l2)) - U(i) + PAR(1)
IF (IJAC == 0) CYCLE
DFDU(i,i) = -1
DFDU(i,l) = U(r) - U(l2)
DFDU(i,r) = U(l)
DFDU(i,l2) = -U(l)
"""
PROGRAM = """
SUBROUTINE FUNC(NDIM,U,ICP,PAR,IJAC,F,DFDU,DFDP)
IMPLICIT NONE
INTEGER, INTENT(IN) :: NDIM, ICP(*), IJAC
DOUBLE PRECISION, INTENT(IN) :: U(NDIM), PAR(*)
DOUBLE PRECISION, INTENT(OUT) :: F(NDIM)
DOUBLE PRECISION, INTENT(INOUT) :: DFDU(NDIM,NDIM), DFDP(NDIM,*)
INTEGER, PARAMETER :: n = {nodes}
INTEGER :: i, l, l2, r
DO i = 1, n
l2 = MODULO(i - 3, n) + 1
l = MODULO(i - 2, n) + 1
r = MODULO(i, n) + 1
{equations}
IF (IJAC == 2) DFDP(i,1) = 1
END DO
END
SUBROUTINE STPNT(NDIM,U,PAR,T)
DOUBLE PRECISION :: U(NDIM), PAR(*), T
PAR(1) = {start!r}d0
END
""" + "".join(f"SUBROUTINE {name}\nEND\n" for name in ("BCND", "ICND", "FOPT", "PVLS"))
CONSTANTS = """dat='orbit'
NDIM={size}, IPS=2, IRS=0, ILP=1, ICP=[1, 11], NTST={intervals}, NCOL=4, IAD=3, ISP=2, ISW=1
NMX=2000, NPR=2000, MXBF=0, IID=2, ITMX=8, ITNW=7, NWTN=3, JAC=1
EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, DS=0.01, DSMIN=1e-6, DSMAX=0.5, IADS=1
THL={{11: 0.0}}, UZSTOP={{1: {to}}}
"""


@contextmanager
def compiled(equations, wave, nodes, parameter, to, intervals):
    """A function that runs AUTO once, and gives its seconds and its table of points.

    The columns are the branch, the point (negative if stable), the type, a label, the parameter,
    and so on to the period.
    """
    start, times = wave.ring.parameters[parameter], np.linspace(0, wave.period, 1001)
    orbit = wave.state(nodes, times).mT.reshape(len(times), -1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "orbit.dat", np.column_stack([times, orbit]))
        source = PROGRAM.format(nodes=nodes, equations=equations, start=start)
        (folder / "ring.f90").write_text(source)
        (folder / "fort.2").write_text(
            CONSTANTS.format(size=orbit.shape[1], intervals=intervals, to=to)
        )
        command = ["gfortran", "-O2", "-fopenmp", "ring.f90", *OBJECTS, "-o", "ring"]
        subprocess.run(command, cwd=folder, check=True)

        def run():
            began = time.perf_counter()
            environment = {**os.environ, "OMP_NUM_THREADS": "1"}
            subprocess.run(["./ring"], cwd=folder, env=environment, check=True, capture_output=True)
            seconds = time.perf_counter() - began
            rows = map(str.split, (folder / "fort.7").read_text().splitlines())
            return seconds, np.array([row for row in rows if row and row[0] != "0"], dtype=float)

        yield run
