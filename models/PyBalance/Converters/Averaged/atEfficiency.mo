within PyBalance.Converters.Averaged;
function atEfficiency "Currents of a converter of constant efficiency"
  input Demand demand "Current asked for";
  input SI.Voltage vSource "Voltage of the source";
  input SI.Voltage vTarget "Voltage of the target";
  input Real efficiency "Target's power over the source's";
  output SI.Current iSource "Mean current out of the source";
  output SI.Current iTarget "Mean current into the target";
  output SI.Power inConverter "Loss";
protected
  SI.Voltage weighted = demand.sourceWeight*vTarget + demand.targetWeight*efficiency*vSource "vTarget*setpoint/iSource";
algorithm
  assert(weighted > 0, "at this efficiency the converter takes more from its target than it gives");
  iSource := demand.setpoint*vTarget/weighted;
  iTarget := efficiency*vSource*iSource/vTarget;
  inConverter := (1 - efficiency)*vSource*iSource;
end atEfficiency;
