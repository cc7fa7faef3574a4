within PyBalance.Interfaces;
partial model Box "Icon of a box under its name"
  annotation(Icon(graphics = {
    Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-150, 110}, {150, 150}}, textString = "%name")}));
end Box;
