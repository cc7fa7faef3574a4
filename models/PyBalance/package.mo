within;
package PyBalance "Series lithium packs and the circuits that balance them"
  annotation(Documentation(info = "<html><p>Each plant is a string of cells, a load and a balancer, as a switching
and as an averaged model. Positive current discharges; cell 1 is at the positive end. The library needs no
other library, and its pins match those of the Modelica Standard Library.</p></html>"));
end PyBalance;
