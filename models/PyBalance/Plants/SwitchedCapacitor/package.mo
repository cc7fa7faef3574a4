within PyBalance.Plants;
package SwitchedCapacitor "A flying capacitor between each pair of neighbours"
end SwitchedCapacitor;
