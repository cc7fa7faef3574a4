within PyBalance.Plants.DualLayer;
partial model Values "Part values"
  extends PartValues;
  parameter Integer moduleSize = 2 "Cells in a module, at least 2 and fewer than n; the last module may have fewer";
  parameter Real turnsRatio = 0.5 "Turns on the module's side over turns on the string's";
  parameter SI.Inductance flybackInductance = 2e-4 "Magnetising inductance, seen from the module";
protected
  parameter Converters.Parts flybackParts(frequency = frequency, inductance = flybackInductance,
    inductorResistance = inductorResistance, switchResistance = switchResistance, diodeDrop = diodeDrop,
    diodeResistance = diodeResistance, efficiency = efficiency) "Part values of the flybacks";
end Values;
