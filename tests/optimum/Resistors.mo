model Resistors "A resistor on each cell. Each parameter that is not at its default misreads one of the cell's effects"
  extends PyBalance.Plants.PartialAveraged(final nChannels = n);
  parameter Real derating = 0.0 "Per kelvin";
  parameter Real roomR0 = 0.0 "1: it takes r0 at 25 degC";
  parameter Real noGap = 0.0 "1: it leaves out hysteresis";
  parameter Real noLag = 0.0 "1: it leaves out diffusion";
  PyBalance.Components.CurrentSource sink[n];
protected
  Real volts[n];
equation
  for k in 1:n loop
    connect(tap[k], sink[k].p);
    connect(tap[k + 1], sink[k].n);
    volts[k] = cell[k].ocv - noGap*gapVoltage[k] - noLag*(cell[k].ocv - gapVoltage[k] - meanOcv[k])
      - cell[k].v1 - cell[k].v2 - cell[k].r0*loadCurrent;
    sink[k].current = min(setpoint[k], volts[k]/(10 + cell[k].r0 + roomR0*(r0[k] - cell[k].r0)))
      *(1 - derating*max(cellCelsius[k] - 60, 0));
  end for;
  balancerLoss = PyBalance.Loss.powers(bleed = sum(sink[k].current*voltage[k] for k in 1:n));
  balancerStored = 0;
end Resistors;
