within PyBalance.Plants.CukSelector;
partial model Values "Part values"
  extends CukChain.Values;
  parameter SI.Resistance selectorResistance = 1e-6 "Resistance of one pole of a selector switch";
end Values;
