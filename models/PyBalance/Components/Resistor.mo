within PyBalance.Components;
model Resistor "Linear resistor"
  extends Interfaces.OnePort;
  parameter SI.Resistance R = 1.0 "Resistance";
  SI.Power lossPower = R*i^2 "Heat";
equation
  v = R*i;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {90, 0}}, color = {0, 0, 255}),
    Rectangle(extent = {{-60, -25}, {60, 25}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
end Resistor;
