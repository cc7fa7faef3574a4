within PyBalance.Plants;
partial model PartValues "The part values that all converters have, as parameters of the FMU"
  extends Converters.Parts;
protected
  parameter Converters.Parts parts(frequency = frequency, inductance = inductance, inductorResistance = inductorResistance,
    switchResistance = switchResistance, diodeDrop = diodeDrop, diodeResistance = diodeResistance,
    efficiency = efficiency) "The same values, for the converters";
end PartValues;
