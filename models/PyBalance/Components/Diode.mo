within PyBalance.Components;
model Diode "Diode with a forward drop and a slope resistance; p is the anode"
  extends Interfaces.OnePort;
  parameter SI.Voltage Vf = 0.4 "Forward drop";
  parameter SI.Resistance Ron = 0.02 "Slope resistance";
  parameter SI.Conductance Goff = 1e-6 "Conductance when blocking";
  input Boolean inCircuit = true "false while an open switch lies in series: spares events on leakage currents";
  Boolean off(start = true) "true while blocking";
  SI.Power lossPower "Heat";
protected
  Real s(start = -1) "Place on the curve: A above the knee when conducting, V above it when blocking";
equation
  off = (if inCircuit then s else -1) < 0;
  v = s*(if off then 1 else Ron) + Vf;
  i = s*(if off then Goff else 1) + Goff*Vf;
  lossPower = v*i;
end Diode;
