within PyBalance.Cells;
partial model PartialCell "What a pack gives each of its cells, and what it reads from them"
  extends Interfaces.OnePort(v(start = 3.7));
  parameter Integer nPairs = 0 "Number of RC pairs, 0 to 2";
  parameter SI.Charge capacity = 7920.0 "Capacity when new";
  parameter Real soc0 = 0.5 "SOC at the start";
  parameter SI.Capacitance c1 = 1000.0 "Capacitance of the first pair";
  parameter SI.Capacitance c2 = 1000.0 "Capacitance of the second pair";
  parameter SI.Voltage v10 = 0.0 "Voltage of the first pair at the start";
  parameter SI.Voltage v20 = 0.0 "Voltage of the second pair at the start";
  input SI.Current selfDischarge = 0.0 "Current lost inside the cell";
  input Real capacityLeft = 1.0 "Share of the capacity that ageing has left";
  Interfaces.RealInput ocv(unit = "V") "Open-circuit voltage, with hysteresis and diffusion";
  Interfaces.RealInput r0(unit = "Ohm") "Series resistance at the present SOC and temperature";
  Interfaces.RealInput r1(unit = "Ohm") "Resistance of the first pair";
  Interfaces.RealInput r2(unit = "Ohm") "Resistance of the second pair";
  Real soc(start = soc0, fixed = true) "State of charge, 0 to 1";
  SI.Voltage v1 "Voltage of the first pair; 0 without one";
  SI.Voltage v2 "Voltage of the second pair; 0 without one";
  SI.Power sourcePower "Chemical power given up";
  SI.Power lossPower "Heat";
  SI.Energy stored "Energy held otherwise, as in the RC pairs";
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {-12, 0}}, color = {0, 0, 255}),
    Line(points = {{12, 0}, {90, 0}}, color = {0, 0, 255}),
    Line(points = {{-12, -50}, {-12, 50}}, color = {0, 0, 255}),
    Rectangle(extent = {{12, -25}, {20, 25}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-60, 10}, {-20, 50}}, textString = "+")}),
    Documentation(info = "<html><p>As on every one-port, <code>i</code> flows in at <code>p</code>, so
it charges the cell. The OCV and the resistances come in as signals, which lets a whole pack share one table.</p>
<p>A cell gives equations for <code>v</code>, <code>der(soc)</code>, <code>v1</code>, <code>v2</code>,
<code>sourcePower</code>, <code>lossPower</code> and <code>stored</code>. The pack's books close if
<code>sourcePower + v*i = lossPower + der(stored)</code>. A cell that can age divides <code>der(soc)</code> by
<code>capacityLeft</code>.</p></html>"));
end PartialCell;
