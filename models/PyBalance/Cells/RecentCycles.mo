within PyBalance.Cells;
model RecentCycles "Depth and mean voltage of a cell's last cycles, without counting them"
  parameter Real weight0 = 0.0 "Weight at the start";
  parameter Real meanSoc0 = 0.0 "Mean SOC at the start";
  parameter Real depth0 = 0.0 "Depth at the start";
  parameter SI.Voltage meanOcv0 = 0.0 "Mean OCV at the start";
  input Real speed(unit = "1/s") "Rate of the SOC, without its sign";
  input Real soc "SOC";
  input SI.Voltage ocv "OCV";
  output Real weight = min(max(w, 0), 1) "0 before any charge has passed; it tends to 1";
  output Real meanSoc = first/max(w, 1e-9) "Mean SOC";
  output Real depth = sqrt(min(max(12*(second/max(w, 1e-9) - meanSoc^2), 1e-12), 4)) "Width of an even spread with the SOC's variance";
  output SI.Voltage meanOcv = volts/max(w, 1e-9) "Mean OCV";
protected
  constant Real memory = 3 "Travel of the SOC in which the past loses 63 % of its weight";
  Real w(start = weight0, fixed = true, nominal = 1) "Running mean of 1";
  Real first(start = weight0*meanSoc0, fixed = true, nominal = 1) "Of the SOC";
  Real second(start = weight0*(meanSoc0^2 + depth0^2/12), fixed = true, nominal = 1) "Of its square";
  SI.Voltage volts(start = weight0*meanOcv0, fixed = true, nominal = 100) "Of the OCV";
equation
  der(w) = speed/memory*(1 - w);
  der(first) = speed/memory*(soc - first);
  der(second) = speed/memory*(soc^2 - second);
  der(volts) = speed/memory*(ocv - volts);
  annotation(Documentation(info = "<html><p>The means are weighted by the charge that passes, so a rest does not count,
and a small reversal does not split a cycle. Cycling between two SOCs spreads that charge evenly between them, so
<code>depth</code> is then their distance.</p></html>"));
end RecentCycles;
