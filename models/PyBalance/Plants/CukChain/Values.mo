within PyBalance.Plants.CukChain;
partial model Values "Part values"
  extends PartValues;
  parameter SI.Capacitance capacitance = 220e-6 "Coupling capacitance";
end Values;
