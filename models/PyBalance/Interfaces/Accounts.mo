within PyBalance.Interfaces;
partial model Accounts "Where the energy that a converter takes in ends up"
  import PyBalance.Loss;
  SI.Power loss[Loss.count] "Losses by kind; set it with Loss.powers";
  SI.Energy stored "Energy in inductors and capacitors";
end Accounts;
