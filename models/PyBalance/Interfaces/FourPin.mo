within PyBalance.Interfaces;
partial model FourPin "The pins of two ports"
  extends Box;
  Pin p1 "Positive pin of port 1"
    annotation(Placement(transformation(extent = {{-110, 50}, {-90, 70}})));
  Pin n1 "Negative pin of port 1"
    annotation(Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  Pin p2 "Positive pin of port 2"
    annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  Pin n2 "Negative pin of port 2"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
end FourPin;
