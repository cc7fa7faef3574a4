within PyBalance.Plants.None;
model Switching "A bare string"
  extends PartialSwitching(final nGates = 0);
equation
  balancerLoss = zeros(7);
  balancerStored = 0;
end Switching;
