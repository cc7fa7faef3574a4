within PyBalance.Plants.Bleed;
partial model Values "Part values"
  extends PartValues;
  parameter SI.Resistance bleedResistance = 30.0 "Bleed resistance";
end Values;
