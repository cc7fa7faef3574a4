within PyBalance.Converters.Switching;
partial model PartialLeg "Two MOSFETs that move charge between two neighbouring cells, either way"
  extends Interfaces.Accounts;
  extends Interfaces.Box;
  parameter Parts parts "Part values";
  Interfaces.Pin top "Positive pole of the upper cell"
    annotation(Placement(transformation(extent = {{-110, 70}, {-90, 90}})));
  Interfaces.Pin middle "Between the two cells"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.Pin bottom "Negative pole of the lower cell"
    annotation(Placement(transformation(extent = {{-110, -90}, {-90, -70}})));
  Interfaces.BooleanInput down "Gate that moves charge from the upper cell to the lower"
    annotation(Placement(transformation(origin = {100, 40}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Interfaces.BooleanInput up "Gate that moves charge from the lower cell to the upper"
    annotation(Placement(transformation(origin = {100, -40}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Components.Mosfet upper(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance) "Upper MOSFET"
    annotation(Placement(transformation(extent = {{-15, 25}, {15, 55}})));
  Components.Mosfet lower(Ron = parts.switchResistance, Vf = parts.diodeDrop, Rd = parts.diodeResistance) "Lower MOSFET"
    annotation(Placement(transformation(extent = {{-15, -55}, {15, -25}})));
  SI.Charge upperCharge(start = 0, fixed = true) "Charge taken from the upper cell";
  SI.Charge lowerCharge(start = 0, fixed = true) "Charge taken from the lower cell";
equation
  upper.gate = down;
  lower.gate = up;
  der(upperCharge) = top.i;
  der(lowerCharge) = -bottom.i;
  assert(not (down and up), "both MOSFETs of a leg are on, which is a short circuit");
end PartialLeg;
