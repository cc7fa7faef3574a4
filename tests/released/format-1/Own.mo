package Own "Plants that count their losses by place, in seven entries"
  model Leaky "A bare string with a resistor across one cell"
    extends PyBalance.Plants.PartialAveraged(final nChannels = 0);
    parameter Integer victim = 1;
    parameter Real leak = 100.0;
    PyBalance.Components.Resistor resistor(R = leak);
  equation
    connect(tap[victim], resistor.p);
    connect(tap[victim + 1], resistor.n);
    balancerLoss = {0, 0, 0, 0, resistor.lossPower, 0, 0};
    balancerStored = 0;
  end Leaky;

  model Shunt "A converter of the user's"
    extends PyBalance.Interfaces.OnePort;
    extends PyBalance.Interfaces.Accounts;
  equation
    v = 200*i;
    loss = {0, 0, 0, 0, 0, v*i, 0};
    stored = 0;
  end Shunt;

  model Averaged "The library's legs, and a shunt across the first cell"
    extends PyBalance.Plants.PartialAveraged(final nChannels = n - 1);
    extends PyBalance.Plants.PartValues;
    PyBalance.Converters.Averaged.Inductive leg[n - 1](each parts = parts, each regulated = 1);
    Shunt shunt;
  equation
    for k in 1:n - 1 loop
      connect(tap[k], leg[k].p1);
      connect(tap[k + 1], leg[k].n1);
      connect(tap[k + 1], leg[k].p2);
      connect(tap[k + 2], leg[k].n2);
      leg[k].setpoint = setpoint[k];
      leg[k].openLoop = openLoop;
      leg[k].r1 = cell[k].r0;
      leg[k].r2 = cell[k + 1].r0;
      leg[k].r12 = 0;
    end for;
    connect(tap[1], shunt.p);
    connect(tap[2], shunt.n);
    balancerLoss = shunt.loss + {sum(leg[k].loss[j] for k in 1:n - 1) for j in 1:7};
    balancerStored = 0;
  end Averaged;

  model Switching "A library plant, with the outputs of the user's"
    extends PyBalance.Plants.BuckBoostChain.Switching;
    output Real heat = balancerLoss[2] + balancerLoss[3];
  end Switching;
end Own;
