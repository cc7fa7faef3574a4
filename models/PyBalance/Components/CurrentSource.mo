within PyBalance.Components;
model CurrentSource "Draws a given current"
  extends Interfaces.OnePort;
  Interfaces.RealInput current(unit = "A") "Current from p to n";
equation
  i = current;
end CurrentSource;
