within PyBalance.Plants;
partial model PartialSwitching "A pack whose master drives the gates"
  extends PartialPack;
  parameter Integer nGates "Number of gate signals";
  Interfaces.BooleanInput gate[nGates](each start = false) "Gate signals"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  output SI.Flux voltageIntegral[n](each start = 0, each fixed = true) "Time integrals of the cell voltages, from which the master takes means";
protected
  parameter SI.Voltage voltage0[n](each fixed = false) "Unloaded cell voltages at the start, to which capacitors are charged";
initial equation
  for k in 1:n loop
    voltage0[k] = Cells.openCircuitVoltage(soc0[k], min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage) - v10[k] - v20[k];
  end for;
equation
  der(voltageIntegral) = voltage;
end PartialSwitching;
