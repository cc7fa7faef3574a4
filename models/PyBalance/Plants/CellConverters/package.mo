within PyBalance.Plants;
package CellConverters "A step-up/step-down converter on each cell, outputs in series; the cells age"
end CellConverters;
