within PyBalance.Components;
model Switch "Switch that blocks both ways, as two MOSFETs back to back do"
  extends Interfaces.OnePort;
  parameter SI.Resistance Ron = 0.02 "Resistance when on";
  parameter SI.Conductance Goff = 1e-6 "Conductance when off";
  Interfaces.BooleanInput gate "true: on"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  SI.Power lossPower = s^2*(if gate then Ron*ampere^2 else Goff*volt^2) "Heat";
protected
  constant SI.Voltage volt = 1.0 "For the units only";
  constant SI.Current ampere = 1.0 "For the units only";
  Real s(unit = "1") "The current in A when on, the voltage in V when off";
equation
  v = s*(if gate then Ron*ampere else volt);
  i = s*(if gate then ampere else Goff*volt);
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {-40, 0}, {35, 35}}, color = {0, 0, 255}),
    Line(points = {{40, 0}, {90, 0}}, color = {0, 0, 255}),
    Line(points = {{0, -90}, {0, 18}}, color = {255, 0, 255})}));
end Switch;
