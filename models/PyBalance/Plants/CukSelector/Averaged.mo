within PyBalance.Plants.CukSelector;
model Averaged "The one channel is the current out of the source cell"
  extends PartialAveraged(final nChannels = 1);
  extends Values;
  Interfaces.IntegerInput source(start = 1) "Cell that gives";
  Interfaces.IntegerInput target(start = 2) "Cell that takes";
  Converters.Averaged.Selector sources(m = n) "Selector of the source";
  Converters.Averaged.Selector targets(m = n) "Selector of the target";
  Converters.Averaged.Cuk cuk(parts = parts, selectorResistance = 2*selectorResistance) "Converter";
equation
  connect(tap, sources.tap);
  connect(tap, targets.tap);
  connect(sources.p, cuk.p1);
  connect(sources.n, cuk.n1);
  connect(targets.p, cuk.p2);
  connect(targets.n, cuk.n2);
  sources.selected = source;
  targets.selected = target;
  connect(setpoint[1], cuk.setpoint);
  cuk.openLoop = openLoop;
  balancerLoss = cuk.loss;
  balancerStored = 0;
end Averaged;
