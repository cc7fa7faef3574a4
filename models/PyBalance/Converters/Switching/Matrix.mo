within PyBalance.Converters.Switching;
model Matrix "One switch from each pole of the string to an odd or an even bus, and four that set the polarity"
  extends Interfaces.Accounts;
  extends Interfaces.StringToPort;
  parameter SI.Resistance resistance = 1e-6 "Resistance of one switch";
  Interfaces.BooleanInput gate[m + 1] "Gates of the taps' switches"
    annotation(Placement(transformation(origin = {-40, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput odd "Polarity for an odd cell: the odd bus is positive"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput even "Polarity for an even cell"
    annotation(Placement(transformation(origin = {40, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Components.Switch select[m + 1](each Ron = resistance, each Goff = 1e-8) "Switches of the taps"
    annotation(Placement(transformation(extent = {{-65, -15}, {-35, 15}})));
  Components.Switch polarity[4](each Ron = resistance, each Goff = 1e-8) "Odd to p, even to n, even to p, odd to n"
    annotation(Placement(transformation(extent = {{15, -15}, {45, 15}})));
protected
  Real onOdd[m + 1] = {if gate[k] then mod(k, 2) else 0 for k in 1:m + 1} "1 where a tap is switched to the odd bus";
  Real onEven[m + 1] = {if gate[k] then 1 - mod(k, 2) else 0 for k in 1:m + 1} "1 where a tap is switched to the even bus";
equation
  for k in 1:m + 1 loop
    connect(tap[k], select[k].p) annotation(Line(points = {{-100, 0}, {-65, 0}}, color = {0, 0, 255}));
    select[k].gate = gate[k];
  end for;
  for k in 1:2:m + 1 loop
    connect(select[k].n, polarity[1].p) annotation(Line(points = {{-35, 0}, {15, 0}}, color = {0, 0, 255}));
  end for;
  for k in 2:2:m + 1 loop
    connect(select[k].n, polarity[2].p) annotation(Line(points = {{-35, 0}, {15, 0}}, color = {0, 0, 255}));
  end for;
  connect(polarity[2].p, polarity[3].p);
  connect(polarity[1].p, polarity[4].p);
  connect(polarity[1].n, p) annotation(Line(points = {{45, 0}, {72, 0}, {72, 60}, {100, 60}}, color = {0, 0, 255}));
  connect(polarity[2].n, n) annotation(Line(points = {{45, 0}, {72, 0}, {72, -60}, {100, -60}}, color = {0, 0, 255}));
  connect(polarity[3].n, p) annotation(Line(points = {{45, 0}, {72, 0}, {72, 60}, {100, 60}}, color = {0, 0, 255}));
  connect(polarity[4].n, n) annotation(Line(points = {{45, 0}, {72, 0}, {72, -60}, {100, -60}}, color = {0, 0, 255}));
  polarity[1].gate = odd;
  polarity[2].gate = odd;
  polarity[3].gate = even;
  polarity[4].gate = even;
  loss = Loss.powers(switches = sum(select[k].lossPower for k in 1:m + 1) + sum(polarity[k].lossPower for k in 1:4));
  stored = 0;
  assert(not (odd and even), "both polarities are on, which is a short circuit");
  assert(sum(onOdd) < 1.5 and sum(onEven) < 1.5, "two taps are on one bus, which is a short circuit");
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "matrix")}));
end Matrix;
