within PyBalance.Converters.Switching;
model Selector "A two-pole switch from each cell to one port"
  extends Interfaces.Accounts;
  extends Interfaces.StringToPort;
  parameter SI.Resistance resistance = 1e-6 "Resistance of one pole";
  Interfaces.BooleanInput gate[m] "true: this cell is at the port"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Components.Switch positive[m](each Ron = resistance, each Goff = 1e-8) "Positive poles"
    annotation(Placement(transformation(extent = {{-15, 45}, {15, 75}})));
  Components.Switch negative[m](each Ron = resistance, each Goff = 1e-8) "Negative poles"
    annotation(Placement(transformation(extent = {{-15, -75}, {15, -45}})));
protected
  Real closed[m] = {if gate[k] then 1 else 0 for k in 1:m} "1 where a cell's switch is on";
equation
  for k in 1:m loop
    connect(tap[k], positive[k].p)
      annotation(Line(points = {{-100, 0}, {-58, 0}, {-58, 60}, {-15, 60}}, color = {0, 0, 255}));
    connect(positive[k].n, p) annotation(Line(points = {{15, 60}, {100, 60}}, color = {0, 0, 255}));
    connect(tap[k + 1], negative[k].p)
      annotation(Line(points = {{-100, 0}, {-58, 0}, {-58, -60}, {-15, -60}}, color = {0, 0, 255}));
    connect(negative[k].n, n) annotation(Line(points = {{15, -60}, {100, -60}}, color = {0, 0, 255}));
    positive[k].gate = gate[k];
    negative[k].gate = gate[k];
  end for;
  loss = Loss.powers(switches = sum(positive[k].lossPower + negative[k].lossPower for k in 1:m));
  stored = 0;
  assert(sum(closed) < 1.5, "a selector joins two cells, which is a short circuit");
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "selector")}));
end Selector;
