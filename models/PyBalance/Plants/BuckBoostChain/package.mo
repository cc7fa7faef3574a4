within PyBalance.Plants;
package BuckBoostChain "An inductor leg between each pair of neighbours"
end BuckBoostChain;
