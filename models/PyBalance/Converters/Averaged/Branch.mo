within PyBalance.Converters.Averaged;
record Branch "A voltage behind a resistance: a port, or the loop that the inductor sees in one phase"
  SI.Voltage voltage "Voltage without this converter's current";
  SI.Resistance resistance "Resistance that the pulses meet";
end Branch;
