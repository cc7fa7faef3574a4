within PyBalance.Plants.CukSelector;
model Switching "Gates: n that select the source, n that select the target, the converter's MOSFET"
  extends PartialSwitching(final nGates = 2*n + 1);
  extends Values;
  parameter Real precharge = 0.0 "1: the capacitor starts at twice the mean cell voltage, as after a soft start; 0: empty";
  output SI.Current inductorCurrent "Current of the input inductor";
  output SI.Current outputCurrent "Current of the output inductor, into the target";
  output SI.Voltage capacitorVoltage "Voltage of the coupling capacitor";
  output SI.Voltage drainVoltage "Voltage across the MOSFET";
  output SI.Charge sourceCharge "Charge taken from the sources";
  Converters.Switching.Selector sources(m = n, resistance = selectorResistance) "Selector of the source";
  Converters.Switching.Selector targets(m = n, resistance = selectorResistance) "Selector of the target";
  Converters.Switching.Cuk cuk(parts = parts, capacitance = capacitance, v0 = precharge*2*sum(voltage0)/n) "Converter";
  Components.Transformer isolation "Ideal 1:1 coupling";
equation
  connect(tap, sources.tap);
  connect(tap, targets.tap);
  for k in 1:n loop
    sources.gate[k] = gate[k];
    targets.gate[k] = gate[n + k];
  end for;
  cuk.down = gate[2*n + 1];
  cuk.up = false;
  connect(sources.p, cuk.top);
  connect(sources.n, cuk.middle);
  connect(cuk.middle, isolation.p1);
  connect(cuk.bottom, isolation.n1);
  connect(isolation.p2[1], targets.p);
  connect(isolation.n2[1], targets.n);
  inductorCurrent = cuk.upperInductor.i;
  outputCurrent = -cuk.lowerInductor.i;
  capacitorVoltage = cuk.capacitor.vC;
  drainVoltage = cuk.upper.channel.v;
  sourceCharge = cuk.upperCharge;
  balancerLoss = cuk.loss + sources.loss + targets.loss;
  balancerStored = cuk.stored;
end Switching;
