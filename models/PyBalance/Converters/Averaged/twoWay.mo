within PyBalance.Converters.Averaged;
function twoWay "Period means of a two-port converter that works either way"
  input Real setpoint "Regulated current or duty ratio; positive from port 1 to port 2";
  input Boolean openLoop "true: the setpoint is a duty ratio";
  input Integer regulated "1: the source's current, 2: port 1's, 3: port 2's, 4: port 2's less port 1's";
  input SI.Voltage e1 "Voltage of port 1 without this converter's current";
  input SI.Voltage e2 "Voltage of port 2 without this converter's current";
  input SI.Resistance r1 "Resistance of port 1 to pulses";
  input SI.Resistance r2 "Resistance of port 2 to pulses";
  input Real ratio "Turns at port 1 over turns at port 2";
  input SI.Resistance lf "Inductance, seen from port 1, times frequency";
  input SI.Resistance rWinding "Resistance in series with that inductance";
  input SI.Resistance rSwitch "Resistance of the active switch";
  input SI.Resistance rSelect "Resistance of switches on the rectifying side";
  input SI.Voltage drop "Forward drop of the rectifier";
  input SI.Resistance rDiode "Slope resistance of the rectifier";
  input Boolean synchronous "true: the current may reverse, so it never stops";
  input SI.Resistance leakf "Leakage inductance times frequency";
  input SI.Conductance snubf "Snubber capacitance times frequency";
  input Real efficiency "If above 0, it replaces the derived losses";
  output SI.Current i1 = 0 "Mean current into port 1";
  output SI.Current i2 = 0 "Mean current out of port 2";
  output SI.Power inPorts = 0 "Heat in r1 and r2";
  output SI.Power inSwitches = 0 "Heat in the switches";
  output SI.Power inDiode = 0 "Heat in the rectifier";
  output SI.Power inWinding = 0 "Heat in the winding";
  output SI.Power inSnubber = 0 "Leakage and snubber energy lost each second";
  output SI.Power inConverter = 0 "Loss at the constant efficiency";
protected
  Boolean forward = setpoint > 0 "Whether port 1 is the source, side a";
  Real wa = if regulated == 4 then -1 elseif regulated == 1 or (regulated == 2 and forward) then 1 else 0 "Weight of ia";
  Real wb = if wa > 0 then 0 else 1 "Weight of ib";
  SI.Voltage ea = if forward then e1 else e2 "Voltage of the source";
  SI.Voltage eb = if forward then e2 else e1 "Voltage of the target";
  Real turns = if forward then 1 else 1/ratio "Turns on side a over turns at port 1";
  SI.Current ia "Mean current out of the source";
  SI.Current ib "Mean current into the target";
algorithm
  if abs(setpoint) > 0 then
    assert(e1 > 0 and e2 > 0, "a converter's port has no positive voltage: lower the current, or set a cut-off");
    if efficiency > 0 then
      assert(wa*eb + wb*efficiency*ea > 0, "at this efficiency the converter takes more from its target than it gives");
      ia := abs(setpoint)*eb/(wa*eb + wb*efficiency*ea);
      ib := efficiency*ea*ia/eb;
      inConverter := (1 - efficiency)*ea*ia;
    else
      (ia, ib, inPorts, inSwitches, inDiode, inWinding, inSnubber) := transfer(abs(setpoint), openLoop, wa, wb, ea, eb,
        if forward then r1 else r2, if forward then r2 else r1, if forward then ratio else turns, lf*turns^2,
        rWinding*turns^2, rSwitch, rSelect, drop, rDiode, synchronous, leakf, snubf);
    end if;
    i1 := if forward then ia else -ib;
    i2 := if forward then ib else -ia;
  end if;
end twoWay;
