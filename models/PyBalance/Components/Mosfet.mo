within PyBalance.Components;
model Mosfet "N-channel MOSFET: a channel and its body diode"
  parameter SI.Resistance Ron = 0.02 "Channel resistance";
  parameter SI.Voltage Vf = 0.4 "Forward drop of the body diode";
  parameter SI.Resistance Rd = 0.02 "Slope resistance of the body diode";
  input Boolean inCircuit = true "false while an open switch lies in series";
  Interfaces.Pin drain "Drain";
  Interfaces.Pin source "Source";
  Interfaces.BooleanInput gate "true: on";
  Switch channel(Ron = Ron) "Channel";
  Diode body(Vf = Vf, Ron = Rd, inCircuit = inCircuit) "Body diode";
equation
  channel.gate = gate;
  connect(drain, channel.p);
  connect(source, channel.n);
  connect(source, body.p);
  connect(drain, body.n);
  annotation(Documentation(info = "<html><p>It switches in no time: there is no gate charge, output
capacitance, reverse recovery or avalanche.</p></html>"));
end Mosfet;
