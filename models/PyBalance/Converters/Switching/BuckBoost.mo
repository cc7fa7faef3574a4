within PyBalance.Converters.Switching;
model BuckBoost "Half bridge across two cells, with an inductor to their common pole"
  extends PartialLeg;
  Components.Inductor inductor(L = parts.inductance, R = parts.inductorResistance) "Inductor"
    annotation(Placement(transformation(extent = {{-35, -15}, {-65, 15}})));
equation
  connect(top, upper.drain) annotation(Line(points = {{-100, 80}, {0, 80}, {0, 55}}, color = {0, 0, 255}));
  connect(upper.source, inductor.p) annotation(Line(points = {{0, 25}, {0, 0}, {-35, 0}}, color = {0, 0, 255}));
  connect(lower.drain, inductor.p) annotation(Line(points = {{0, -25}, {0, 0}, {-35, 0}}, color = {0, 0, 255}));
  connect(inductor.n, middle) annotation(Line(points = {{-65, 0}, {-100, 0}}, color = {0, 0, 255}));
  connect(lower.source, bottom) annotation(Line(points = {{0, -55}, {0, -80}, {-100, -80}}, color = {0, 0, 255}));
  loss = Loss.powers(switches = upper.channel.lossPower + lower.channel.lossPower,
    diodes = upper.body.lossPower + lower.body.lossPower, windings = inductor.lossPower);
  stored = inductor.stored;
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "buck-boost")}));
end BuckBoost;
