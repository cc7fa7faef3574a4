within PyBalance.Interfaces;
connector Pin "Electrical pin"
  SI.Voltage v "Potential";
  flow SI.Current i "Current into the pin";
  annotation(Icon(graphics = {
    Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid)}),
    Diagram(graphics = {Rectangle(extent = {{-40, -40}, {40, 40}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 50}, {150, 90}}, textString = "%name")}));
end Pin;
