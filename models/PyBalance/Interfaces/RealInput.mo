within PyBalance.Interfaces;
connector RealInput = input Real "Real signal into a component";
