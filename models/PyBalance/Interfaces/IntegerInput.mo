within PyBalance.Interfaces;
connector IntegerInput = input Integer "Integer signal into a component";
