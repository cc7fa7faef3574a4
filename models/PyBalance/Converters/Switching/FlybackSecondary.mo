within PyBalance.Converters.Switching;
model FlybackSecondary "What lies between one secondary and its cell: rectifier, select switch and filter"
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  parameter Boolean hasFilter = false "Whether there is a filter capacitor";
  parameter Boolean hasChoke = false "Whether there is a filter inductor too";
  parameter SI.Capacitance filterCapacitance = 1e-4 "Capacitance of the filter";
  parameter SI.Inductance filterInductance = 1e-6 "Inductance of the filter";
  parameter SI.Voltage v0 = 0.0 "Voltage of the filter at the start";
  Interfaces.Pin winding "From the secondary";
  Interfaces.Pin p "To the cell's positive pole";
  Interfaces.Pin n "To the cell's negative pole";
  Interfaces.BooleanInput selected "Gate of the select switch";
  Interfaces.BooleanInput rectify "Gate of the rectifier; while it is false, the rectifier is a diode";
  Components.Mosfet rectifier(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance,
    inCircuit = selected) "Rectifier";
  Components.Switch select(Ron = parts.switchResistance) "Select switch";
  Components.Capacitor filter(C = filterCapacitance, v0 = v0, present = hasFilter) "Filter capacitor";
  Components.Inductor choke(L = filterInductance, present = hasChoke) "Filter inductor";
equation
  connect(winding, rectifier.source);
  connect(rectifier.drain, select.p);
  connect(select.n, filter.p);
  connect(filter.n, n);
  connect(filter.p, choke.p);
  connect(choke.n, p);
  select.gate = selected;
  rectifier.gate = selected and rectify;
  loss = {0, select.lossPower + rectifier.channel.lossPower, rectifier.body.lossPower, 0, 0, 0, 0};
  stored = filter.stored + choke.stored;
end FlybackSecondary;
