within PyBalance.Plants;
partial model Stress "The voltage across every switch and diode of a plant, and the current through it, which a zoom reads"
  parameter Integer nSemiconductors "Number of switches and diodes; a MOSFET with its body diode is one";
  output SI.Voltage semiconductorVoltage[nSemiconductors] "In the order of the topology's semiconductors()";
  output SI.Current semiconductorCurrent[nSemiconductors] "Likewise";
end Stress;
