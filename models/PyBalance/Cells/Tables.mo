within PyBalance.Cells;
package Tables "Sizes of the cells' tables, which are part of an FMU's interface"
  constant Integer ocvTerms = 16 "Coefficients of an OCV polynomial";
  constant Integer ocvPoints = 128 "Points of an OCV table";
  constant Integer shapePoints = 20 "Points of the table of one resistance against SOC";
  constant Integer shapes = 3 "Number of such tables: for r0, r1 and r2";
  constant Integer halvings = 7 "Steps of a binary search, enough for 2^halvings + 1 points";

  function defaultOcv "Polynomials for an OCV of 3.3 V + 0.9 V*SOC"
    input Integer nCurves "Number of curves";
    output Real polynomials[ocvTerms*nCurves] "One after the other, highest power first";
  algorithm
    polynomials := {if mod(k, ocvTerms) == 0 then 3.3 elseif mod(k + 1, ocvTerms) == 0 then 0.9 else 0 for k in 1:ocvTerms*nCurves};
    annotation(Inline = true);
  end defaultOcv;
end Tables;
