within PyBalance.Plants.SwitchedCapacitor;
partial model Values "Part values"
  parameter SI.Frequency frequency = 20000.0 "Switching frequency";
  parameter SI.Capacitance capacitance = 220e-6 "Flying capacitance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of a switch that is on";
  parameter Real deadShare = 0.01 "Share of a period between the two phases, at each change";
end Values;
