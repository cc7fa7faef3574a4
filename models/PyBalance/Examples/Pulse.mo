within PyBalance.Examples;
block Pulse "A gate signal of fixed frequency and duty ratio"
  parameter SI.Frequency frequency = 20000.0 "Switching frequency";
  parameter Real duty(min = 0, max = 1) = 0.5 "Share of each period for which the gate is on";
  output Boolean on(start = false, fixed = true) "The gate";
equation
  when sample(0, 1/frequency) then
    on = duty > 0;
  elsewhen sample(duty/frequency, 1/frequency) then
    on = false;
  end when;
  annotation(Icon(graphics = {
    Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {255, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{-80, -50}, {-50, -50}, {-50, 50}, {-10, 50}, {-10, -50}, {30, -50}, {30, 50}, {70, 50}, {70, -50}}, color = {255, 0, 255}),
    Text(extent = {{-150, 110}, {150, 150}}, textString = "%name")}));
end Pulse;
