within PyBalance.Components;
model Diode "Diode with a forward drop and a slope resistance; p is the anode"
  extends Interfaces.OnePort;
  parameter SI.Voltage Vf = 0.4 "Forward drop";
  parameter SI.Resistance Ron = 0.02 "Slope resistance";
  parameter SI.Conductance Goff = 1e-6 "Conductance when blocking";
  input Boolean inCircuit = true "false while an open switch lies in series: spares events on leakage currents";
  Boolean off(start = true, fixed = true) "true while blocking";
  SI.Power lossPower = v*i "Heat";
protected
  constant SI.Voltage volt = 1.0 "For the units only";
  constant SI.Current ampere = 1.0 "For the units only";
  Real s(unit = "1", start = -1) "Place on the curve: A above the knee when conducting, V above it when blocking";
equation
  off = (if inCircuit then s else -1) < 0;
  // pre() keeps the circuit linear between two events, so that OpenModelica solves it exactly.
  v = s*(if pre(off) then volt else Ron*ampere) + Vf;
  i = s*(if pre(off) then Goff*volt else ampere) + Goff*Vf;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {90, 0}}, color = {0, 0, 255}),
    Polygon(points = {{-30, 35}, {30, 0}, {-30, -35}, {-30, 35}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{30, -35}, {30, 35}}, color = {0, 0, 255})}));
end Diode;
