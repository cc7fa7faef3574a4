within PyBalance.Cells;
record CellData "All values of one type of cell. Tables are straight between their points, and go on straight beyond them"
  SI.Charge capacity = 7920 "Capacity" annotation(Dialog(group = "Charge"));
  SI.Current selfDischarge = 0 "Current lost inside the cell at 25 degC" annotation(Dialog(group = "Charge"));
  SI.MolarEnergy leakActivation = 38700 "Activation energy of that current" annotation(Dialog(group = "Charge"));
  Real ocvSoc[:] = {0.0, 0.0} "SOC points of the OCV; all 0: 3.3 V + 0.9 V*SOC" annotation(Dialog(group = "Open-circuit voltage"));
  SI.Voltage ocvVoltage[:] = {0.0, 0.0} "OCV at those points, midway between its two branches" annotation(Dialog(group = "Open-circuit voltage"));
  SI.Resistance r0 = 0.02 "Series resistance" annotation(Dialog(group = "Resistances"));
  Integer nPairs = 0 "Number of RC pairs, 0 to 2" annotation(Dialog(group = "Resistances"));
  SI.Resistance r1 = 0.01 "Resistance of the first pair" annotation(Dialog(group = "Resistances"));
  SI.Capacitance c1 = 1000 "Capacitance of the first pair" annotation(Dialog(group = "Resistances"));
  SI.Resistance r2 = 0.01 "Resistance of the second pair" annotation(Dialog(group = "Resistances"));
  SI.Capacitance c2 = 10000 "Capacitance of the second pair" annotation(Dialog(group = "Resistances"));
  Boolean varyingResistance = false "Whether they vary with SOC" annotation(Dialog(group = "Resistances"));
  Real shapeSoc[:] = {0.0, 1.0} "SOC points of shapeFactor" annotation(Dialog(group = "Resistances"));
  Real shapeFactor[:] = {1.0, 1.0, 1.0, 1.0, 1.0, 1.0} "Factors on r0 at those points, then on r1, then on r2" annotation(Dialog(group = "Resistances"));
  Boolean withTemperature = false "false: the cell is at 25 degC" annotation(Dialog(group = "Temperature"));
  SI.Temperature factorKelvin[:] = {273.15, 298.15} "Temperatures of logFactor" annotation(Dialog(group = "Temperature"));
  Real logFactor[:] = {0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0}
    "Logarithms of the factors on r0 at those temperatures, then on r1, r2 and diffusion; straight in an Arrhenius plot" annotation(Dialog(group = "Temperature"));
  Boolean withThermalNode = false "false: it is at the ambient temperature; true needs withTemperature" annotation(Dialog(group = "Temperature"));
  SI.HeatCapacity heatCapacity = 50 "Heat capacity" annotation(Dialog(group = "Temperature"));
  SI.ThermalConductance cooling = 0.1 "Conductance to the ambient" annotation(Dialog(group = "Temperature"));
  Boolean withHysteresis = false "Whether the OCV has two branches" annotation(Dialog(group = "Hysteresis"));
  SI.Voltage halfGap = 0 "Half the gap between them" annotation(Dialog(group = "Hysteresis"));
  Real gapSoc[:] = {0.0, 1.0} "SOC points of gapFactor" annotation(Dialog(group = "Hysteresis"));
  Real gapFactor[:] = {1.0, 1.0} "Factors on halfGap" annotation(Dialog(group = "Hysteresis"));
  Real gapWidth = 0.03 "Change of SOC that takes the OCV 63 % of the way to a branch" annotation(Dialog(group = "Hysteresis"));
  Real gapExponent = 1.0 "Above 1, short reversals move it less" annotation(Dialog(group = "Hysteresis"));
  Boolean withDiffusion = false "Whether the surface SOC trails the mean" annotation(Dialog(group = "Diffusion"));
  SI.Time lag = 0 "It trails by the charge of this time" annotation(Dialog(group = "Diffusion"));
  SI.Time lagTime = 100 "Time constant with which it falls behind and catches up" annotation(Dialog(group = "Diffusion"));
  annotation(Documentation(info = "<html><p>Give a plant one as <code>cellData</code>. It fills the plant's parameters,
which hold a value for each cell and are what an FMU's user sets.</p></html>"));
end CellData;
