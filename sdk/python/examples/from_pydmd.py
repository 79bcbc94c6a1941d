"""One signal through PyDMD's HankelDMD, and then through koopstream.

pip install pydmd ./sdk/python
python sdk/python/examples/from_pydmd.py
"""

import numpy as np
from pydmd import HankelDMD

import koopstream

dt = 0.01
t = dt * np.arange(2000)
x = 3 * np.cos(2 * np.pi * 2 * t) + np.exp(-0.2 * t) * np.cos(2 * np.pi * 5.3 * t)
x += 0.01 * np.random.default_rng(1).standard_normal(t.size)

# Before: snapshots are columns, eigenvalues come in pairs, and the units are yours to work out.
dmd = HankelDMD(svd_rank=4, d=100, exact=True).fit(x[np.newaxis, :])
for eigenvalue in sorted(dmd.eigs[dmd.eigs.imag > 0], key=np.angle):
    rate = np.log(eigenvalue) / dt
    print(f"pydmd  frequency {rate.imag / (2 * np.pi):.6f}  growth {rate.real:+.6f}")

# After: the same method and settings. A pair is one mode, in your units.
same = koopstream.analyze(x, dt=dt, method="exact", delays=100, rank=4)
for mode in same.modes:
    print(f"exact  frequency {mode.frequency:.6f}  growth {mode.growth_rate:+.6f}")

# Or with no settings at all, and with error bars and a verdict.
spectrum = koopstream.analyze(x, dt=dt)
for mode in spectrum.oscillations:
    print(f"auto   frequency {mode.frequency:.6f}  growth {mode.growth_rate:+.6f}")
print(spectrum)
