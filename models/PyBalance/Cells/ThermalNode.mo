within PyBalance.Cells;
model ThermalNode "One temperature for a whole cell, or a board"
  parameter SI.HeatCapacity heatCapacity = 50.0 "Heat capacity";
  parameter SI.ThermalConductance cooling = 0.1 "Conductance to the ambient";
  parameter SI.Temperature T0 = 298.15 "Temperature at the start";
  input SI.Power heat "Heat that it makes";
  input SI.Temperature ambient "Temperature around it";
  SI.Temperature T(start = T0, fixed = true, nominal = 300) "Temperature";
equation
  der(T) = (heat - cooling*(T - ambient))/heatCapacity;
end ThermalNode;
