within PyBalance.Cells;
package Tables "Sizes of the cells' tables, which are part of an FMU's interface"
  constant Integer ocvTerms = 16 "Coefficients of an OCV polynomial";
  constant Integer ocvPoints = 128 "Points of an OCV table";
  constant Integer shapePoints = 20 "Points of the table of one resistance against SOC";
  constant Integer shapes = 3 "Number of such tables: for r0, r1 and r2";
  constant Integer factorPoints = 8 "Points of the table of one factor against temperature";
  constant Integer factors = 4 "Number of such tables: for r0, r1, r2 and diffusion";
  constant Integer halvings = 7 "Steps of a binary search, enough for 2^halvings + 1 points";

  function defaultOcv "Polynomials for an OCV of 3.3 V + 0.9 V*SOC"
    input Integer nCurves "Number of curves";
    output Real polynomials[ocvTerms*nCurves] "One after the other, highest power first";
  algorithm
    polynomials := {if mod(k, ocvTerms) == 0 then 3.3 elseif mod(k + 1, ocvTerms) == 0 then 0.9 else 0 for k in 1:ocvTerms*nCurves};
    annotation(Inline = true);
  end defaultOcv;

  function padded "Short tables, each continued straight to a fixed number of points"
    input Real given[:] "Tables of equal length, one after the other";
    input Integer nGiven "Their number";
    input Integer points "Points of each in the result";
    input Integer count "Tables in the result; those that are given repeat";
    output Real tables[points*count] "One after the other";
  protected
    Integer length = div(size(given, 1), nGiven) "Points of each that is given";
    Integer last = 0 "Index in given of the present table's last point";
    Integer beyond = 0 "How far the present point lies beyond that";
  algorithm
    for k in 1:points*count loop
      last := length*(mod(div(k - 1, points), nGiven) + 1);
      beyond := mod(k - 1, points) + 1 - length;
      tables[k] := given[last + min(beyond, 0)] + max(beyond, 0)*(given[last] - given[last - 1]);
    end for;
  end padded;
end Tables;
