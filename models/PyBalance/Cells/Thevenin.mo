within PyBalance.Cells;
model Thevenin "Cell as a voltage source, a series resistance and up to two RC pairs"
  extends Interfaces.OnePort(v(start = 3.7));
  parameter Integer nPairs = 0 "Number of RC pairs, 0 to 2";
  parameter SI.Charge capacity = 7920.0 "Capacity";
  parameter Real soc0 = 0.5 "SOC at the start";
  parameter SI.Current selfDischarge = 0.0 "Current lost inside the cell";
  parameter SI.Capacitance c1 = 1000.0 "Capacitance of the first pair";
  parameter SI.Capacitance c2 = 1000.0 "Capacitance of the second pair";
  parameter SI.Voltage v10 = 0.0 "Voltage of the first pair at the start";
  parameter SI.Voltage v20 = 0.0 "Voltage of the second pair at the start";
  Interfaces.RealInput ocv(unit = "V") "Open-circuit voltage at the present SOC";
  Interfaces.RealInput r0(unit = "Ohm") "Series resistance at the present SOC";
  Interfaces.RealInput r1(unit = "Ohm") "Resistance of the first pair";
  Interfaces.RealInput r2(unit = "Ohm") "Resistance of the second pair";
  Real soc(start = soc0, fixed = true) "State of charge, 0 to 1";
  SI.Voltage v1(start = v10, fixed = nPairs >= 1) "Voltage of the first pair";
  SI.Voltage v2(start = v20, fixed = nPairs >= 2) "Voltage of the second pair";
  SI.Power sourcePower = ocv*(selfDischarge - i) "Chemical power given up";
  SI.Power lossPower = r0*i^2 + v1^2/r1 + v2^2/r2 + ocv*selfDischarge "Heat";
  SI.Energy stored = (c1*v1^2 + c2*v2^2)/2 "Energy in the RC pairs";
equation
  v = ocv + r0*i - v1 - v2;
  der(soc) = (i - selfDischarge)/capacity;
  if nPairs >= 1 then
    der(v1) = -(i + v1/r1)/c1;
  else
    v1 = 0;
  end if;
  if nPairs >= 2 then
    der(v2) = -(i + v2/r2)/c2;
  else
    v2 = 0;
  end if;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {-12, 0}}, color = {0, 0, 255}),
    Line(points = {{12, 0}, {90, 0}}, color = {0, 0, 255}),
    Line(points = {{-12, -50}, {-12, 50}}, color = {0, 0, 255}),
    Rectangle(extent = {{12, -25}, {20, 25}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-60, 10}, {-20, 50}}, textString = "+")}),
    Documentation(info = "<html><p>As on every one-port, <code>i</code> flows in at <code>p</code>, so
it charges the cell. The OCV and the resistances come in as signals, which lets a whole pack share one table.
Temperature and hysteresis are left out.</p></html>"));
end Thevenin;
