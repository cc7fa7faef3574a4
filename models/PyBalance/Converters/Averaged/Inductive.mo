within PyBalance.Converters.Averaged;
model Inductive "Buck-boost or flyback converter: one inductor, charged from one port and discharged into the other"
  extends Interfaces.TwoPort;
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  parameter Real ratio = 1.0 "Turns at port 1 over turns at port 2";
  parameter Integer regulated = Regulated.source "Which current the setpoint stands for";
  parameter SI.Resistance selectResistance = 0.0 "Resistance of switches in series with the rectifier";
  parameter Boolean synchronous = false "true: a MOSFET rectifies, and the current may reverse";
  parameter SI.Time deadTime = 0.0 "Synchronous: time at each edge for which the body diode rectifies";
  parameter SI.Inductance leakageInductance = 0.0 "Leakage inductance";
  parameter SI.Capacitance snubberCapacitance = 0.0 "Capacitance of the snubber";
  Interfaces.RealInput r1(unit = "Ohm") "Resistance that pulses meet in the cells at port 1";
  Interfaces.RealInput r2(unit = "Ohm") "Resistance that pulses meet in the cells at port 2";
  Interfaces.RealInput r12(unit = "Ohm") "The part of these that lies in both ports";
  Interfaces.RealInput setpoint "Regulated current or duty ratio; positive from port 1 to port 2"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput openLoop "true: the setpoint is a duty ratio";
protected
  parameter Real pulsed = if parts.efficiency > 0 then 0 else 1 "0 for a converter of constant efficiency, which draws smoothly";
  parameter Real diodeShare = if synchronous then min(1, 4*deadTime*parts.frequency) else 1 "Share of rectifying done by a diode";
  SI.Voltage drop1 = pulsed*r1*i1 - pulsed*r12*i2 "What this converter's mean currents take from the voltage of port 1";
  SI.Voltage rise2 = pulsed*r2*i2 - pulsed*r12*i1 "What they add to the voltage of port 2";
  SI.Power inPorts "Heat that its pulses cause in the cells";
  SI.Power inSwitches "Heat in the switches";
  SI.Power inDiode "Heat in the rectifier";
  SI.Power inWinding "Heat in the winding";
  SI.Power inSnubber "Leakage and snubber loss";
  SI.Power inConverter "Loss at the constant efficiency";
equation
  (i1, i2, inPorts, inSwitches, inDiode, inWinding, inSnubber, inConverter) = twoWay(setpoint, openLoop, regulated,
    Branch(v1 + drop1, r1), Branch(v2 - rise2, r2), Stage(inductancePerPeriod = parts.inductance*parts.frequency,
      windingResistance = parts.inductorResistance, switchResistance = parts.switchResistance, efficiency = parts.efficiency,
      ratio = ratio, selectResistance = selectResistance + (1 - diodeShare)*parts.switchResistance,
      diodeDrop = diodeShare*parts.diodeDrop, diodeResistance = diodeShare*parts.diodeResistance, synchronous = synchronous,
      leakagePerPeriod = leakageInductance*parts.frequency, snubberPerPeriod = snubberCapacitance*parts.frequency));
  // The factors change no value. OpenModelica 1.25 fails on a function's results that are aliases into one array.
  loss = Loss.powers(cells = inPorts - drop1*i1 - rise2*i2, switches = pulsed*inSwitches, diodes = pulsed*inDiode,
    windings = pulsed*inWinding, snubbers = pulsed*inSnubber, converters = (1 - pulsed)*inConverter);
  stored = 0;
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "mean DC-DC")}),
    Documentation(info = "<html><p>The cells carry pulses, not their mean, so their resistance takes part
in the volt-second balance. The cell models count the heat of the mean current; the rest is <code>loss[Loss.cells]</code>.
Where converters share a cell, each sees only the mean of the others' currents.</p></html>"));
end Inductive;
