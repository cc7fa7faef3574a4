within PyBalance.Converters.Switching;
model Flyback "Flyback with a MOSFET on each side, so that it works either way"
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  parameter Real ratio = 1.0 "Turns of the primary over turns of the secondary";
  Interfaces.Pin p1 "Positive pin of the primary side";
  Interfaces.Pin n1 "Negative pin of the primary side";
  Interfaces.Pin p2 "Positive pin of the secondary side";
  Interfaces.Pin n2 "Negative pin of the secondary side";
  Interfaces.BooleanInput forward "Gate that moves charge from the primary side to the secondary";
  Interfaces.BooleanInput backward "Gate that moves charge from the secondary side to the primary";
  FlybackPrimary primary(parts = parts, ratio = ratio) "Transformer and primary MOSFET";
  Components.Mosfet secondary(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance) "Secondary MOSFET";
  SI.Charge primaryCharge(start = 0, fixed = true) "Charge taken from the primary side";
  SI.Charge secondaryCharge(start = 0, fixed = true) "Charge taken from the secondary side";
equation
  connect(p1, primary.p);
  connect(n1, primary.n);
  connect(primary.out[1], p2);
  connect(primary.back[1], secondary.drain);
  connect(secondary.source, n2);
  primary.gate = forward;
  secondary.gate = backward;
  der(primaryCharge) = p1.i;
  der(secondaryCharge) = p2.i;
  loss = primary.loss + {0, secondary.channel.lossPower, secondary.body.lossPower, 0, 0, 0, 0};
  stored = primary.stored;
  assert(not (forward and backward), "both MOSFETs of a flyback are on, which is a short circuit");
end Flyback;
