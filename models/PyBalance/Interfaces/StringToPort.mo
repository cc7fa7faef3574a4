within PyBalance.Interfaces;
partial model StringToPort "The poles of a string, and a port to which one of its cells is switched"
  extends Box;
  parameter Integer m = 2 "Number of cells";
  Pin tap[m + 1] "Poles of the cells, from the positive end"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Pin p "Positive pin of the port"
    annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  Pin n "Negative pin of the port"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
end StringToPort;
