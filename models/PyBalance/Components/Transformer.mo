within PyBalance.Components;
model Transformer "Ideal transformer with one primary and m equal secondaries; the dots are at the positive pins"
  parameter Integer m = 1 "Number of secondaries";
  parameter Real ratio = 1.0 "Turns of the primary over turns of a secondary";
  Interfaces.Pin p1 "Positive pin of the primary";
  Interfaces.Pin n1 "Negative pin of the primary";
  Interfaces.Pin p2[m] "Positive pins of the secondaries";
  Interfaces.Pin n2[m] "Negative pins of the secondaries";
equation
  for k in 1:m loop
    p2[k].v - n2[k].v = (p1.v - n1.v)/ratio;
    p2[k].i + n2[k].i = 0;
  end for;
  p1.i + n1.i = 0;
  p1.i = -sum(p2[k].i for k in 1:m)/ratio;
  annotation(Documentation(info = "<html><p>Put the magnetising inductance across the primary, and the leakage
in series with it. There is no saturation or core loss.</p></html>"));
end Transformer;
