within PyBalance.Plants.CellConverters;
partial model PartialConverter "Synchronous inverting buck-boost converter"
  extends Interfaces.Accounts;
  parameter SI.Inductance L = 47e-6 "Inductance";
  parameter SI.Resistance R = 0.0 "Resistance of the winding";
  parameter SI.Resistance Ron = 0.02 "Resistance of each of the two switches";
  Interfaces.Pin supply "Positive pole of the cell" annotation(Placement(transformation(extent = {{-110, 50}, {-90, 70}})));
  Interfaces.Pin common "Negative pole of the cell, and positive pole of the output" annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Interfaces.Pin minus "Negative pole of the output" annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  SI.Voltage v "Output voltage";
equation
  v = common.v - minus.v;
  annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 0, 255}),
    Line(points = {{-100, -100}, {100, 100}}), Text(extent = {{-85, 70}, {-5, 20}}, textString = "DC"),
    Text(extent = {{5, -20}, {85, -70}}, textString = "DC"), Text(extent = {{-150, 145}, {150, 105}}, textString = "%name")}));
end PartialConverter;
