within PyBalance.Plants.FlybackHybrid;
model Averaged "Channels 1 to n bleed; channel n + 1 is the net current into the target cell"
  extends PartialAveraged(final nChannels = n + 1);
  extends Values;
  parameter Boolean synchronous = false "true: the rectifier's gate is driven";
  parameter SI.Time deadTime = 0.0 "Dead time of a synchronous rectifier";
  Interfaces.IntegerInput target(start = 1) "Cell that the flyback charges";
  Converters.Averaged.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors";
  Converters.Averaged.Inductive flyback(parts = parts, ratio = turnsRatio, regulated = 4, selectResistance = switchResistance,
    synchronous = synchronous, deadTime = deadTime, leakageInductance = if hasLeakage then leakageInductance else 0,
    snubberCapacitance = if hasSnubber then snubberCapacitance else 0) "Flyback";
  Converters.Averaged.Selector selector(m = n) "Select switches of the secondaries";
protected
  SI.Resistance targetResistance = sum(if target == k then cell[k].r0 else 0 for k in 1:n) "Resistance of the target cell";
  SI.Resistance pulseResistance = if hasChoke then 0 elseif hasFilter then
    targetResistance/(1 + (6.283185307179586*frequency*filterCapacitance*targetResistance)^2) else targetResistance
    "Real part of the impedance of cell and filter at the switching frequency";
equation
  for k in 1:n loop
    connect(tap[k], bleed[k].p);
    connect(tap[k + 1], bleed[k].n);
    connect(setpoint[k], bleed[k].setpoint);
    bleed[k].openLoop = openLoop;
    bleed[k].r = cell[k].r0;
  end for;
  connect(tap[1], flyback.p1);
  connect(tap[n + 1], flyback.n1);
  connect(flyback.p2, selector.p);
  connect(flyback.n2, selector.n);
  connect(tap, selector.tap);
  selector.selected = target;
  connect(setpoint[n + 1], flyback.setpoint);
  flyback.openLoop = openLoop;
  flyback.r1 = sum(cell[k].r0 for k in 1:n);
  flyback.r2 = pulseResistance;
  flyback.r12 = pulseResistance;
  balancerLoss = flyback.loss + {sum(bleed[k].loss[j] for k in 1:n) for j in 1:7};
  balancerStored = 0;
end Averaged;
