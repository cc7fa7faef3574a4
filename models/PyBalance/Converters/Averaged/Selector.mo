within PyBalance.Converters.Averaged;
model Selector "Puts one cell of the string at an isolated port"
  parameter Integer m = 2 "Number of cells";
  Interfaces.Pin tap[m + 1] "Poles of the cells, from the positive end"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.Pin p "Positive pin of the port"
    annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  Interfaces.Pin n "Negative pin of the port"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
  Interfaces.IntegerInput selected "Number of the cell"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
protected
  SI.Current through[m] "Current from the port into each cell";
equation
  p.v = sum(if selected == k then tap[k].v - tap[k + 1].v else 0 for k in 1:m);
  n.v = 0;
  for k in 1:m loop
    through[k] = if selected == k then p.i else 0;
  end for;
  tap[1].i = -through[1];
  for k in 2:m loop
    tap[k].i = through[k - 1] - through[k];
  end for;
  tap[m + 1].i = through[m];
  annotation(Icon(graphics = {
    Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-80, -20}, {80, 20}}, textString = "selector"),
    Text(extent = {{-150, 110}, {150, 150}}, textString = "%name")}));
end Selector;
