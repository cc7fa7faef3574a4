within PyBalance.Plants;
partial model PartialSwitching "A pack whose master drives the gates"
  extends PartialPack(final pulsedCells = true);
  parameter Integer nGates "Number of gate signals";
  Interfaces.BooleanInput gate[nGates](each start = false) "Gate signals"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  output SI.Flux voltageIntegral[n](each start = 0, each fixed = true) "Time integrals of the cell voltages, from which the master takes means";
protected
  parameter SI.Voltage voltage0[n](each fixed = false) "Unloaded cell voltages at the start, to which capacitors are charged";
  parameter SI.Voltage surfaceOcv0[n](each fixed = false) "OCV at the surface SOC at the start";
  parameter SI.Voltage gapVoltage0[n](each fixed = false) "What hysteresis adds to it";
initial equation
  for k in 1:n loop
    voltage0[k] = surfaceOcv0[k] + gapVoltage0[k] - v10[k] - v20[k];
    if withDiffusion then
      surfaceOcv0[k] = Cells.openCircuitVoltage(Cells.surfaceSoc(soc0[k], surfaceBehind0[k]), min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage);
    else
      surfaceOcv0[k] = Cells.openCircuitVoltage(soc0[k], min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage);
    end if;
    if withHysteresis then
      gapVoltage0[k] = gapState0[k]*halfGap[k]*Cells.shape(soc0[k], 1, gapSoc, gapFactor);
    else
      gapVoltage0[k] = 0;
    end if;
  end for;
equation
  der(voltageIntegral) = voltage;
end PartialSwitching;
