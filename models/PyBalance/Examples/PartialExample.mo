within PyBalance.Examples;
partial model PartialExample "A pulse source for a plant at rest"
  parameter SI.Frequency frequency = 20000.0 "Switching frequency";
  parameter Real duty = 0.4 "Duty ratio";
  Pulse pulse(frequency = frequency, duty = duty) "Gate driver"
    annotation(Placement(transformation(extent = {{-70, -50}, {-50, -30}})));
  annotation(Icon(graphics = {
    Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Polygon(points = {{-36, 60}, {64, 0}, {-36, -60}, {-36, 60}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid)}),
    Diagram(graphics = {Line(points = {{-50, -40}, {20, -40}, {20, -14}}, color = {255, 0, 255})}));
end PartialExample;
