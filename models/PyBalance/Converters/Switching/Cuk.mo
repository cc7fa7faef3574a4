within PyBalance.Converters.Switching;
model Cuk "Cuk converter; its two ports share the middle pin"
  extends PartialLeg;
  parameter SI.Capacitance capacitance = 220e-6 "Coupling capacitance";
  parameter SI.Voltage v0 = 0.0 "Voltage of the capacitor at the start";
  Components.Inductor upperInductor(L = parts.inductance, R = parts.inductorResistance) "Inductor of the upper port";
  Components.Inductor lowerInductor(L = parts.inductance, R = parts.inductorResistance) "Inductor of the lower port";
  Components.Capacitor capacitor(C = capacitance, v0 = v0) "Coupling capacitor";
equation
  connect(top, upperInductor.p);
  connect(upperInductor.n, upper.drain);
  connect(upper.source, middle);
  connect(upper.drain, capacitor.p);
  connect(capacitor.n, lower.source);
  connect(lower.drain, middle);
  connect(lower.source, lowerInductor.p);
  connect(lowerInductor.n, bottom);
  loss = {0, upper.channel.lossPower + lower.channel.lossPower, upper.body.lossPower + lower.body.lossPower,
    upperInductor.lossPower + lowerInductor.lossPower, 0, 0, 0};
  stored = upperInductor.stored + lowerInductor.stored + capacitor.stored;
end Cuk;
