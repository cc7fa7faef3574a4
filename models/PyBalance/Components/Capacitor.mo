within PyBalance.Components;
model Capacitor "Linear capacitor with a series resistance; with a large one, an RC snubber"
  extends Interfaces.OnePort;
  parameter SI.Capacitance C = 1e-4 "Capacitance";
  parameter SI.Resistance R = 0.0 "Series resistance";
  parameter SI.Voltage v0 = 0.0 "Voltage at the start";
  parameter Boolean present = true "false: an open circuit" annotation(Evaluate = true);
  SI.Voltage vC(start = v0, fixed = present) "Voltage across the capacitance alone";
  SI.Power lossPower = R*i^2 "Heat";
  SI.Energy stored = C*vC^2/2 "Energy in the field";
equation
  if present then
    v = vC + R*i;
    C*der(vC) = i;
  else
    vC = 0;
    i = 0;
  end if;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {-10, 0}}, color = {0, 0, 255}),
    Line(points = {{10, 0}, {90, 0}}, color = {0, 0, 255}),
    Line(points = {{-10, -40}, {-10, 40}}, color = {0, 0, 255}),
    Line(points = {{10, -40}, {10, 40}}, color = {0, 0, 255})}));
end Capacitor;
