within PyBalance.Components;
model CurrentSource "Draws a given current"
  extends Interfaces.OnePort;
  Interfaces.RealInput current(unit = "A") "Current from p to n"
    annotation(Placement(transformation(origin = {0, -55}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
equation
  i = current;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {90, 0}}, color = {0, 0, 255}),
    Ellipse(extent = {{-45, -45}, {45, 45}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{-30, 0}, {30, 0}}, color = {0, 0, 255}),
    Polygon(points = {{30, 0}, {8, 12}, {8, -12}, {30, 0}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid)}));
end CurrentSource;
