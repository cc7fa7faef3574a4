within PyBalance.Plants;
package CukChain "A Cuk converter between each pair of neighbours"
end CukChain;
