within PyBalance.Plants.None;
model Averaged "A bare string"
  extends PartialAveraged(final nChannels = 0);
equation
  balancerLoss = zeros(Loss.count);
  balancerStored = 0;
end Averaged;
