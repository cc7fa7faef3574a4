within PyBalance.Cells;
model Ageing "One of a cell's losses, which under a steady stress is amount*age^exponent"
  parameter Real exponent = 1.0 "Exponent of the age";
  parameter SI.MolarEnergy activation = 0.0 "Activation energy of the amount";
  parameter Real loss0 = 0.0 "Loss at the start";
  input Real amount "The loss at an age of 1 under the present stress, at 25 degC";
  input Real pace(unit = "1/s") "Rate of the age, which counts time or cycles";
  input SI.Temperature T "Temperature";
  output Real loss = max(u, 0)*max(u, least)^(exponent - 1) "Share of the new cell's capacity or resistance";
protected
  parameter Real least = 1e-7^(1/exponent) "Below this the loss is straight, so that its slope is finite";
  Real u(start = loss0^(1/exponent), fixed = true, nominal = 1) "Grows evenly under a steady stress";
equation
  der(u) = pace*exp((log(max(amount, 1e-30)) + activation/8.314462618*(1/298.15 - 1/T))/exponent);
  annotation(Documentation(info = "<html><p>When the stress changes, the loss goes on from the age at which the new
stress would have caused it. It never falls.</p></html>"));
end Ageing;
