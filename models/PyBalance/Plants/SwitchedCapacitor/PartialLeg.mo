within PyBalance.Plants.SwitchedCapacitor;
partial model PartialLeg "A capacitor that lies across the upper cell and the lower cell in turn"
  extends Interfaces.Accounts;
  parameter SI.Capacitance C = 220e-6 "Flying capacitance";
  parameter SI.Resistance Ron = 0.02 "Resistance of each of the four switches";
  Interfaces.Pin top "Positive pole of the upper cell" annotation(Placement(transformation(extent = {{-110, 70}, {-90, 90}})));
  Interfaces.Pin middle "Between the two cells" annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.Pin bottom "Negative pole of the lower cell" annotation(Placement(transformation(extent = {{-110, -90}, {-90, -70}})));
  annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 0, 255}),
    Line(points = {{-90, 80}, {-40, 80}, {0, 50}, {50, 50}, {50, 8}}), Line(points = {{-90, 0}, {-40, 0}, {0, -50}, {50, -50}, {50, -8}}),
    Line(points = {{-90, -80}, {-40, -80}}), Line(points = {{25, 8}, {75, 8}}), Line(points = {{25, -8}, {75, -8}}),
    Text(extent = {{-150, 145}, {150, 105}}, textString = "%name")}));
end PartialLeg;
