within PyBalance.Plants.None;
model Averaged "A bare string"
  extends PartialAveraged(final nChannels = 0);
equation
  balancerLoss = zeros(7);
  balancerStored = 0;
end Averaged;
