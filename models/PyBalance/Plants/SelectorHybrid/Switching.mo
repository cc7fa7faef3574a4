within PyBalance.Plants.SelectorHybrid;
model Switching "Gates: n + 1 matrix switches, odd polarity, even polarity, the bleed switch, the primary MOSFET"
  extends PartialSwitching(final nGates = n + 5);
  extends Values;
  output SI.Current inductorCurrent "Magnetising current, seen from the primary";
  output SI.Current busCurrent "Current from the bus into the selected cell";
  output SI.Voltage drainVoltage "Voltage across the primary MOSFET";
  output SI.Charge secondaryCharge(start = 0, fixed = true) "Charge out of the DC-DC";
  Converters.Switching.Matrix matrix(m = n, resistance = selectorResistance) "Switch matrix";
  Converters.Switching.Bleed bleed(resistance = bleedResistance, switchResistance = switchResistance) "Bleed resistor";
  Converters.Switching.FlybackPrimary primary(parts = parts, ratio = turnsRatio) "Transformer and primary side";
  Components.Diode rectifier(Vf = diodeDrop, Ron = diodeResistance) "Rectifier";
equation
  connect(tap, matrix.tap);
  for k in 1:n + 1 loop
    matrix.gate[k] = gate[k];
  end for;
  matrix.odd = gate[n + 2];
  matrix.even = gate[n + 3];
  bleed.gate = gate[n + 4];
  primary.gate = gate[n + 5];
  connect(matrix.p, bleed.p);
  connect(matrix.n, bleed.n);
  connect(tap[1], primary.p);
  connect(tap[n + 1], primary.n);
  connect(primary.out[1], rectifier.p);
  connect(rectifier.n, matrix.p);
  connect(primary.back[1], matrix.n);
  inductorCurrent = primary.magnetising.i;
  busCurrent = matrix.p.i;
  drainVoltage = primary.mosfet.channel.v;
  der(secondaryCharge) = rectifier.i;
  balancerLoss = primary.loss + bleed.loss + matrix.loss + {0, 0, rectifier.lossPower, 0, 0, 0, 0};
  balancerStored = primary.stored;
end Switching;
