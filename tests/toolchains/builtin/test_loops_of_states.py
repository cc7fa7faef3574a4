"""rumoca leaves out most right sides of `der(x[k]) = ...` in a loop. Every one must reach the model."""

from pybalance.toolchains.builtin.causalise import causalise
from pybalance.toolchains.builtin.frontend import flatten

TEXT = """
model Part
  parameter Integer m = 5;
  parameter Real scale = 1.0;
  Real y[m];
equation
  for k in 1:m loop
    der(y[k]) = scale*k;
  end for;
end Part;
model Whole
  Real x[5];
  Real z[3, 4];
  Part part[2](final scale = {10.0, 20.0});
equation
  der(x[1]) = 7;
  for k in 2:5 loop
    der(x[k]) = k*k;
  end for;
  for i in 1:3, j in 1:4 loop
    der(z[i, j]) = 10*i + j;
  end for;
end Whole;
"""


def test_every_state_of_a_loop_has_its_own_rate():
    model = flatten(TEXT, "Whole", [])
    causalise(model)
    expected = {"x[1]": 7} | {f"x[{k}]": k * k for k in range(2, 6)}
    expected |= {f"z[{i},{j}]": 10 * i + j for i in range(1, 4) for j in range(1, 5)}
    expected |= {f"part[{p}].y[{k}]": 10 * p * k for p in (1, 2) for k in range(1, 6)}
    assert {state.name: state.rate.data for state in model.states} == expected
