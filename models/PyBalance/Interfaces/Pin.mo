within PyBalance.Interfaces;
connector Pin "Electrical pin"
  SI.Voltage v "Potential";
  flow SI.Current i "Current into the pin";
end Pin;
