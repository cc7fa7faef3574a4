within PyBalance.Plants.FlybackHybrid;
model Switching "Gates: n bleed switches, n select switches, the primary MOSFET, the rectifier"
  extends PartialSwitching(final nGates = 2*n + 2);
  extends Values;
  output SI.Current inductorCurrent "Magnetising current, seen from the primary";
  output SI.Current primaryCurrent "Current from the string into the primary";
  output SI.Current secondaryCurrent "Current out of the secondaries";
  output SI.Voltage drainVoltage "Voltage across the primary MOSFET";
  output SI.Charge netCharge(start = 0, fixed = true) "Charge out of the secondaries, less that into the primary";
  Converters.Switching.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors";
  Converters.Switching.FlybackPrimary primary(parts = parts, m = n, ratio = turnsRatio, hasLeakage = hasLeakage,
    hasSnubber = hasSnubber, leakageInductance = leakageInductance, snubberResistance = snubberResistance,
    snubberCapacitance = snubberCapacitance, v0 = sum(voltage0)) "Transformer and primary side";
  Converters.Switching.FlybackSecondary secondary[n](each parts = parts, each hasFilter = hasFilter, each hasChoke = hasChoke,
    each filterCapacitance = filterCapacitance, each filterInductance = filterInductance, v0 = voltage0) "Secondary sides";
equation
  connect(tap[1], primary.p);
  connect(tap[n + 1], primary.n);
  primary.gate = gate[2*n + 1];
  for k in 1:n loop
    connect(tap[k], bleed[k].p);
    connect(tap[k + 1], bleed[k].n);
    bleed[k].gate = gate[k];
    connect(primary.out[k], secondary[k].winding);
    connect(primary.back[k], tap[k + 1]);
    connect(secondary[k].p, tap[k]);
    connect(secondary[k].n, tap[k + 1]);
    secondary[k].selected = gate[n + k];
    secondary[k].rectify = gate[2*n + 2];
  end for;
  inductorCurrent = primary.magnetising.i;
  primaryCurrent = primary.p.i;
  secondaryCurrent = sum(secondary[k].select.i for k in 1:n);
  drainVoltage = primary.mosfet.channel.v;
  der(netCharge) = secondaryCurrent - primaryCurrent;
  balancerLoss = primary.loss + {sum(bleed[k].loss[j] + secondary[k].loss[j] for k in 1:n) for j in 1:7};
  balancerStored = primary.stored + sum(secondary[k].stored for k in 1:n);
  assert(not (gate[2*n + 1] and gate[2*n + 2]), "the primary MOSFET and the rectifier are both on, which is a short circuit");
end Switching;
