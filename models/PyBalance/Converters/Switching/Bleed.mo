within PyBalance.Converters.Switching;
model Bleed "A resistor behind a switch"
  extends Interfaces.Accounts;
  parameter SI.Resistance resistance = 30.0 "Bleed resistance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of the switch";
  Interfaces.Pin p "Positive pin";
  Interfaces.Pin n "Negative pin";
  Interfaces.BooleanInput gate "true: bleed";
  Components.Resistor resistor(R = resistance) "Bleed resistor";
  Components.Switch switch(Ron = switchResistance) "Bleed switch";
equation
  connect(p, resistor.p);
  connect(resistor.n, switch.p);
  connect(switch.n, n);
  switch.gate = gate;
  loss = {0, switch.lossPower, 0, 0, resistor.lossPower, 0, 0};
  stored = 0;
end Bleed;
