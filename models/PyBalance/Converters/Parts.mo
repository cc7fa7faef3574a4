within PyBalance.Converters;
record Parts "Values that every converter has"
  parameter SI.Frequency frequency = 20000.0 "Switching frequency" annotation(Dialog(group = "Parts"));
  parameter SI.Inductance inductance = 1e-4 "Inductance; a transformer's is magnetising, seen from the primary" annotation(Dialog(group = "Parts"));
  parameter SI.Resistance inductorResistance = 0.0 "Resistance in series with that inductance" annotation(Dialog(group = "Parts"));
  parameter SI.Resistance switchResistance = 0.02 "Resistance of a switch that is on" annotation(Dialog(group = "Parts"));
  parameter SI.Voltage diodeDrop = 0.4 "Forward drop of a diode" annotation(Dialog(group = "Parts"));
  parameter SI.Resistance diodeResistance = 0.02 "Slope resistance of a diode" annotation(Dialog(group = "Parts"));
  parameter Real efficiency = 0.0 "Averaged models only: if above 0, it replaces the derived losses" annotation(Dialog(group = "Parts"));
end Parts;
