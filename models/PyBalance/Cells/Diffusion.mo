within PyBalance.Cells;
model Diffusion "How far the SOC at the particles' surface, which sets the OCV, trails the mean"
  parameter SI.Time lag = 0.0 "Under a steady current it trails by the charge of this time";
  parameter SI.Time lagTime = 100.0 "Time constant";
  parameter Real behind0 = 0.0 "Its value at the start";
  input Real rate(unit = "1/s") "Charging current over capacity";
  input Real slowness "Factor on both times, from the temperature";
  output Real behind(start = behind0, fixed = true, nominal = 3) "Mean SOC less surface SOC";
equation
  der(behind) = -(lag*rate + behind/slowness)/lagTime;
end Diffusion;
