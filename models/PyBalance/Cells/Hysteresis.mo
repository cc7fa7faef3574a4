within PyBalance.Cells;
model Hysteresis "Where the OCV lies between its branches: -1 after a long discharge, 1 after a long charge"
  parameter Real width = 0.03 "Change of SOC that takes it 63 % of the way to a branch";
  parameter Real exponent = 1.0 "Above 1, it stays nearer to a branch while the current turns to and fro";
  parameter Real state0 = 0.0 "State at the start";
  parameter Boolean pulsed = false "Whether the current has switching ripple";
  input Real rate(unit = "1/s") "Charging current over capacity";
  output Real state = min(max(h, -1), 1) "Between -1 and 1";
  output Real change(unit = "1/s") "Rate of the state, times width";
protected
  constant Real play = 1e-4 "Change of SOC that counts as a turn";
  constant SI.Time slip = 0.1 "Time in which travel falls back to the end of its play";
  Real h(start = state0, fixed = true, nominal = 30) "The state before it is limited; its nominal value is about a volt of OCV";
  Real travel(start = 0, fixed = pulsed) "Change of SOC since the last turn, up to about play";
  Real limited = min(max(travel, -play), play) "The same, up to play";
  Real pull = state*(state^2 + 1e-12)^((exponent - 1)/2) "The state to that power, with its sign";
equation
  if pulsed then
    der(travel) = rate - (travel - limited)/slip;
    change = rate*(1 - limited/play*pull);
  else
    travel = 0;
    change = rate - abs(rate)*(pull + h - state);
  end if;
  der(h) = change/width;
  annotation(Documentation(info = "<html><p>Plett's one-state model, with the exponent of Bouc and Wen. Switching ripple charges the double layer and turns
no particle, so under pulses the direction is that in which the SOC has last moved by <code>play</code>.</p></html>"));
end Hysteresis;
