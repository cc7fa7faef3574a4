within PyBalance.Components;
model Transformer "Ideal transformer with one primary and m equal secondaries; the dots are at the positive pins"
  parameter Integer m = 1 "Number of secondaries";
  parameter Real ratio = 1.0 "Turns of the primary over turns of a secondary";
  Interfaces.Pin p1 "Positive pin of the primary"
    annotation(Placement(transformation(extent = {{-110, 50}, {-90, 70}})));
  Interfaces.Pin n1 "Negative pin of the primary"
    annotation(Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  Interfaces.Pin p2[m] "Positive pins of the secondaries"
    annotation(Placement(transformation(extent = {{90, 50}, {110, 70}})));
  Interfaces.Pin n2[m] "Negative pins of the secondaries"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
equation
  for k in 1:m loop
    p2[k].v - n2[k].v = (p1.v - n1.v)/ratio;
    p2[k].i + n2[k].i = 0;
  end for;
  p1.i + n1.i = 0;
  p1.i = -sum(p2[k].i for k in 1:m)/ratio;
  annotation(Icon(graphics = {
    Line(points = {{-90, 60}, {-30, 60}, {-30, 40}, {-20.4, 36}, {-18, 30}, {-20.4, 24}, {-30, 20}, {-20.4, 16}, {-18, 10}, {-20.4, 4}, {-30, 0}, {-20.4, -4}, {-18, -10}, {-20.4, -16}, {-30, -20}, {-20.4, -24}, {-18, -30}, {-20.4, -36}, {-30, -40}, {-30, -60}, {-90, -60}}, color = {0, 0, 255}),
    Line(points = {{90, -60}, {30, -60}, {30, -40}, {20.4, -36}, {18, -30}, {20.4, -24}, {30, -20}, {20.4, -16}, {18, -10}, {20.4, -4}, {30, 0}, {20.4, 4}, {18, 10}, {20.4, 16}, {30, 20}, {20.4, 24}, {18, 30}, {20.4, 36}, {30, 40}, {30, 60}, {90, 60}}, color = {0, 0, 255}),
    Line(points = {{-4, -45}, {-4, 45}}, color = {0, 0, 255}),
    Line(points = {{4, -45}, {4, 45}}, color = {0, 0, 255}),
    Ellipse(extent = {{-54, 36}, {-42, 48}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Ellipse(extent = {{42, 36}, {54, 48}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-150, 75}, {150, 115}}, textString = "%name")}),
    Documentation(info = "<html><p>Put the magnetising inductance across the primary, and the leakage
in series with it. There is no saturation or core loss.</p></html>"));
end Transformer;
