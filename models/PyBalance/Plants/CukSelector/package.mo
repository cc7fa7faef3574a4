within PyBalance.Plants;
package CukSelector "One Cuk converter behind two layers of selector switches"
  annotation(Documentation(info = "<html><p>A Cuk converter's ports share a node, so joining two cells of one string
through it would short the cells between them. An ideal 1:1 coupling isolates the output; in hardware that is a
split coupling capacitor with a transformer between its halves.</p></html>"));
end CukSelector;
