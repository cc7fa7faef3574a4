package Cells "A cell of the user's, in two of the library's plants"
  model Rising "Its resistance grows with the current"
    extends PyBalance.Cells.PartialCell;
    parameter Real growth = 0.01 "In Ohm per A^2";
  equation
    v = ocv + r0*i + growth*i^3;
    der(soc) = i/capacity;
    v1 = 0;
    v2 = 0;
    sourcePower = -ocv*i;
    lossPower = (v - ocv)*i;
    stored = 0;
  end Rising;

  model Averaged
    extends PyBalance.Plants.Bleed.Averaged(redeclare Rising cell);
  end Averaged;

  model Switching
    extends PyBalance.Plants.Bleed.Switching(redeclare Rising cell(each growth = 0.02));
  end Switching;
end Cells;
