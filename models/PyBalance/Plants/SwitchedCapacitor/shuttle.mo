within PyBalance.Plants.SwitchedCapacitor;
function shuttle "Period means of a flying capacitor in periodic steady state"
  input Real setpoint "Limit on the current, or the upper phase's duty ratio; positive from the upper cell to the lower";
  input Boolean openLoop "true: the setpoint is a duty ratio";
  input SI.Voltage drive "Upper cell's voltage less the lower cell's, between pulses";
  input SI.Resistance r1 "Resistance of the loop through the upper cell";
  input SI.Resistance r2 "Resistance of the loop through the lower cell";
  input SI.Conductance capacitancePerPeriod "Frequency times capacitance";
  input Real deadShare "Share of a period between the two phases";
  output SI.Current i = 0 "Mean current from the upper cell to the lower";
  output SI.Power heat1 = 0 "Heat in the upper loop";
  output SI.Power heat2 = 0 "Heat in the lower loop";
protected
  Real duty1 = if openLoop then abs(setpoint) else 0.5 - deadShare "Upper phase's share of the period";
  Real duty2 = 1 - duty1 - 2*deadShare "Lower phase's share";
  SI.Resistance rEquivalent1 = 0 "Equivalent resistance of the upper phase";
  SI.Resistance rEquivalent2 = 0 "Equivalent resistance of the lower phase";
algorithm
  if duty1 > 0 and duty2 > 0 and (openLoop or setpoint*drive > 0) then
    rEquivalent1 := 1/(2*capacitancePerPeriod*tanh(duty1/(2*r1*capacitancePerPeriod)));
    rEquivalent2 := 1/(2*capacitancePerPeriod*tanh(duty2/(2*r2*capacitancePerPeriod)));
    i := drive/(rEquivalent1 + rEquivalent2);
    if not openLoop and abs(i) > abs(setpoint) then
      i := setpoint;
    end if;
    heat1 := drive*i*rEquivalent1/(rEquivalent1 + rEquivalent2);
    heat2 := drive*i - heat1;
  end if;
end shuttle;
