"""What an installed package must do with nothing on the PATH, outside the checkout."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import koopstream

t = 0.01 * np.arange(2000)
x = 3 * np.cos(2 * np.pi * 7 * t) + 0.1 * np.random.default_rng(0).standard_normal(t.size)
np.savetxt("tone.csv", np.c_[t, x], delimiter=",", header="time,x", comments="")

assert Path(koopstream.__file__).is_relative_to(sys.prefix)
result = koopstream.analyze(x, dt=0.01)
assert abs(result.oscillations[0].frequency - 7) < 1e-3, result
assert abs(result.forecast(1).values[0] - 3) < 0.1
assert abs(koopstream.analyze("tone.csv").oscillations[0].frequency - 7) < 1e-3
subprocess.run([Path(sys.executable).with_name("koopstream"), "analyze", "tone.csv"], check=True)
