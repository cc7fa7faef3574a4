within PyBalance.Converters.Switching;
partial model PartialLeg "Two MOSFETs that move charge between two neighbouring cells, either way"
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  Interfaces.Pin top "Positive pole of the upper cell";
  Interfaces.Pin middle "Between the two cells";
  Interfaces.Pin bottom "Negative pole of the lower cell";
  Interfaces.BooleanInput down "Gate that moves charge from the upper cell to the lower";
  Interfaces.BooleanInput up "Gate that moves charge from the lower cell to the upper";
  Components.Mosfet upper(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance) "Upper MOSFET";
  Components.Mosfet lower(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance) "Lower MOSFET";
  SI.Charge upperCharge(start = 0, fixed = true) "Charge taken from the upper cell";
  SI.Charge lowerCharge(start = 0, fixed = true) "Charge taken from the lower cell";
equation
  upper.gate = down;
  lower.gate = up;
  der(upperCharge) = top.i;
  der(lowerCharge) = -bottom.i;
  assert(not (down and up), "both MOSFETs of a leg are on, which is a short circuit");
end PartialLeg;
