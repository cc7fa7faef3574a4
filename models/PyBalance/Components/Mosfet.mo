within PyBalance.Components;
model Mosfet "N-channel MOSFET: a channel and its body diode"
  parameter SI.Resistance Ron = 0.02 "Channel resistance";
  parameter SI.Voltage Vf = 0.4 "Forward drop of the body diode";
  parameter SI.Resistance Rd = 0.02 "Slope resistance of the body diode";
  input Boolean inCircuit = true "false while an open switch lies in series";
  Interfaces.Pin drain "Drain"
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.Pin source "Source"
    annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Interfaces.BooleanInput gate "true: on"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Switch channel(Ron = Ron) "Channel"
    annotation(Placement(transformation(origin = {0, 0}, extent = {{-20, -20}, {20, 20}}, rotation = -90)));
  Diode body(Vf = Vf, Ron = Rd, inCircuit = inCircuit) "Body diode"
    annotation(Placement(transformation(origin = {60, 0}, extent = {{-20, 20}, {20, -20}}, rotation = 90)));
equation
  channel.gate = gate;
  connect(drain, channel.p) annotation(Line(points = {{0, 100}, {0, 20}}, color = {0, 0, 255}));
  connect(source, channel.n) annotation(Line(points = {{0, -100}, {0, -20}}, color = {0, 0, 255}));
  connect(source, body.p) annotation(Line(points = {{0, -100}, {0, -50}, {60, -50}, {60, -20}}, color = {0, 0, 255}));
  connect(drain, body.n) annotation(Line(points = {{0, 100}, {0, 50}, {60, 50}, {60, 20}}, color = {0, 0, 255}));
  annotation(Icon(graphics = {
    Line(points = {{0, 90}, {0, 35}, {-40, 35}}, color = {0, 0, 255}),
    Line(points = {{0, -90}, {0, -35}, {-40, -35}}, color = {0, 0, 255}),
    Line(points = {{-40, 50}, {-40, -50}}, color = {0, 0, 255}),
    Line(points = {{-90, 0}, {-55, 0}}, color = {0, 0, 255}),
    Line(points = {{-55, 40}, {-55, -40}}, color = {0, 0, 255}),
    Line(points = {{0, 60}, {40, 60}, {40, -60}, {0, -60}}, color = {0, 0, 255}),
    Polygon(points = {{22, -15}, {58, -15}, {40, 15}, {22, -15}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{22, 15}, {58, 15}}, color = {0, 0, 255}),
    Text(extent = {{70, -20}, {270, 20}}, textString = "%name")}),
    Documentation(info = "<html><p>It switches in no time: there is no gate charge, output
capacitance, reverse recovery or avalanche.</p></html>"));
end Mosfet;
