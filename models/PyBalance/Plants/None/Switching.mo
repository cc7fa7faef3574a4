within PyBalance.Plants.None;
model Switching "A bare string"
  extends PartialSwitching(final nGates = 0);
equation
  balancerLoss = zeros(Loss.count);
  balancerStored = 0;
end Switching;
