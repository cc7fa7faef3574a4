within PyBalance.Interfaces;
partial model OnePort "Two pins and one current"
  Pin p "Positive pin"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Pin n "Negative pin"
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  SI.Voltage v "Voltage from p to n";
  SI.Current i "Current from p to n";
equation
  v = p.v - n.v;
  i = p.i;
  p.i + n.i = 0;
  annotation(Icon(graphics = {Text(extent = {{-150, 55}, {150, 95}}, textString = "%name")}));
end OnePort;
