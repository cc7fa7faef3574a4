within PyBalance.Converters.Averaged;
record Demand "What the inner loop is asked for"
  Real setpoint "Positive: sourceWeight*iSource + targetWeight*iTarget, or the duty ratio";
  Boolean openLoop "true: the setpoint is a duty ratio";
  Real sourceWeight "Weight of the source's current in the regulated one";
  Real targetWeight "Weight of the target's current in the regulated one";
end Demand;
