within PyBalance.Converters.Switching;
model BuckBoost "Half bridge across two cells, with an inductor to their common pole"
  extends PartialLeg;
  Components.Inductor inductor(L = parts.inductance, R = parts.inductorResistance) "Inductor";
equation
  connect(top, upper.drain);
  connect(upper.source, inductor.p);
  connect(lower.drain, inductor.p);
  connect(inductor.n, middle);
  connect(lower.source, bottom);
  loss = {0, upper.channel.lossPower + lower.channel.lossPower, upper.body.lossPower + lower.body.lossPower,
    inductor.lossPower, 0, 0, 0};
  stored = inductor.stored;
end BuckBoost;
