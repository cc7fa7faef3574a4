within PyBalance.Plants.CellConverters;
function means "Period means of a synchronous buck-boost converter that carries a given output current"
  input Real setpoint "Output voltage, or duty ratio; a microvolt or less bypasses the cell";
  input Boolean openLoop "true: the setpoint is a duty ratio";
  input SI.Current io "Output current";
  input SI.Voltage e "Cell voltage without current";
  input SI.Resistance r "Series resistance of the cell";
  input SI.Resistance rs "Resistance of the winding and one switch";
  input SI.Resistance lf "Inductance times frequency";
  input Real efficiency "If above 0, it replaces the derived losses";
  output SI.Voltage v = 0 "Output voltage";
  output SI.Current i = 0 "Mean current out of the cell";
  output Real square(unit = "A2") = 0 "Mean square of the inductor's current";
  output SI.Power inConverter = 0 "Loss at the constant efficiency";
protected
  SI.Voltage aim = if setpoint > 1e-6 then setpoint else 0 "Output voltage asked for";
  Real gain = if efficiency > 0 and io > 0 then 1/efficiency else efficiency "Cell's power over the output's";
  SI.Power p = 0 "Power at the cell's poles";
  Real off = 1 - aim "One less the duty ratio";
  Real root = (e + r*io)^2 - 4*(e + aim)*(r + rs)*io "Discriminant of the volt-second balance";
  Real ripple(unit = "A2") = 0 "Mean square of the ripple";
algorithm
  assert(e > 0, "a converter's cell has no positive voltage: lower the load, or set a cut-off");
  if efficiency > 0 then
    p := gain*aim*io;
    v := aim;
    if 4*r*p > e^2 then
      p := e^2/(4*r);
      v := p/(gain*io);
    end if;
    i := 2*p/(e + sqrt(max(e^2 - 4*r*p, 0)));
    inConverter := p - v*io;
  else
    if openLoop then
      assert(off > 0, "at a duty ratio of 1 a converter shorts its cell: lower controller.duty");
    elseif aim > 0 then
      // Without a root the voltage is out of reach, and the converter gives the most that it can.
      off := if root > 0 then (e + r*io + sqrt(root))/(2*(e + aim)) else 2*(r + rs)*io/(e + r*io);
      off := min(max(off, 0.1), 1);
    end if;
    v := ((1 - off)*(e - r*io/off) - rs*io/off)/off;
    ripple := ((e - (r + rs)*io/off)*(1 - off)/lf)^2/12;
    square := (io/off)^2 + ripple;
    i := (1 - off)*io/off + (rs + (1 - off)*r)*ripple/e;
  end if;
end means;
