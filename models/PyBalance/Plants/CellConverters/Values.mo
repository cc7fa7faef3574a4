within PyBalance.Plants.CellConverters;
partial model Values "Part values, and those of the cycle-life model"
  parameter SI.Frequency frequency = 20000.0 "Switching frequency";
  parameter SI.Inductance inductance = 47e-6 "Inductance";
  parameter SI.Resistance inductorResistance = 0.0 "Resistance in series with that inductance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of a switch that is on";
  parameter Real lifeCycles = 694.0 "a: cycles that a cell lasts at full depth";
  parameter Real lifeExponent = 0.795 "b: a cell lasts a/depth^b cycles";
  parameter SI.Time halfCycle = 3600.0 "Length of a cycle's discharge, which turns a current into a depth";
  parameter SI.Frequency cycleRate = 1.4e-4 "Cycles of life that pass in a simulated second";
end Values;
