within PyBalance.Converters.Switching;
model FlybackSecondary "What lies between one secondary and its cell: rectifier, select switch and filter"
  extends Interfaces.Accounts;
  extends Interfaces.Box;
  parameter Parts parts "Part values";
  parameter Boolean hasFilter = false "Whether there is a filter capacitor";
  parameter Boolean hasChoke = false "Whether there is a filter inductor too";
  parameter SI.Capacitance filterCapacitance = 1e-4 "Capacitance of the filter";
  parameter SI.Inductance filterInductance = 1e-6 "Inductance of the filter";
  parameter SI.Voltage v0 = 0.0 "Voltage of the filter at the start";
  Interfaces.Pin winding "From the secondary"
    annotation(Placement(transformation(extent = {{-110, 50}, {-90, 70}})));
  Interfaces.Pin p "To the cell's positive pole"
    annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  Interfaces.Pin n "To the cell's negative pole"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
  Interfaces.BooleanInput selected "Gate of the select switch"
    annotation(Placement(transformation(origin = {-20, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput rectify "Gate of the rectifier; while it is false, the rectifier is a diode"
    annotation(Placement(transformation(origin = {-60, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Components.Mosfet rectifier(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance,
    inCircuit = selected) "Rectifier"
    annotation(Placement(transformation(extent = {{-85, 35}, {-55, 5}})));
  Components.Switch select(Ron = parts.switchResistance) "Select switch"
    annotation(Placement(transformation(extent = {{-35, -25}, {-5, 5}})));
  Components.Capacitor filter(C = filterCapacitance, v0 = v0, present = hasFilter) "Filter capacitor"
    annotation(Placement(transformation(origin = {20, -35}, extent = {{-10, -10}, {10, 10}}, rotation = -90)));
  Components.Inductor choke(L = filterInductance, present = hasChoke) "Filter inductor"
    annotation(Placement(transformation(extent = {{45, 45}, {75, 75}})));
equation
  connect(winding, rectifier.source) annotation(Line(points = {{-100, 60}, {-70, 60}, {-70, 35}}, color = {0, 0, 255}));
  connect(rectifier.drain, select.p) annotation(Line(points = {{-70, 5}, {-70, -10}, {-35, -10}}, color = {0, 0, 255}));
  connect(select.n, filter.p) annotation(Line(points = {{-5, -10}, {20, -10}, {20, -25}}, color = {0, 0, 255}));
  connect(filter.n, n) annotation(Line(points = {{20, -45}, {20, -60}, {100, -60}}, color = {0, 0, 255}));
  connect(filter.p, choke.p) annotation(Line(points = {{20, -25}, {20, 60}, {45, 60}}, color = {0, 0, 255}));
  connect(choke.n, p) annotation(Line(points = {{75, 60}, {100, 60}}, color = {0, 0, 255}));
  select.gate = selected;
  rectifier.gate = selected and rectify;
  loss = Loss.powers(switches = select.lossPower + rectifier.channel.lossPower, diodes = rectifier.body.lossPower);
  stored = filter.stored + choke.stored;
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "secondary")}));
end FlybackSecondary;
