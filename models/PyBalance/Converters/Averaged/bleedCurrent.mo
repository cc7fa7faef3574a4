within PyBalance.Converters.Averaged;
function bleedCurrent "Mean current of a switched resistor"
  input Real setpoint "Mean current, or duty ratio";
  input Boolean openLoop "true: the setpoint is a duty ratio";
  input SI.Voltage e "Cell voltage without this resistor's current";
  input SI.Resistance r "Resistance of the whole loop";
  output SI.Current i "Mean current";
algorithm
  i := if setpoint <= 0 then 0 elseif openLoop then min(setpoint, 1)*e/r else min(setpoint, e/r);
end bleedCurrent;
