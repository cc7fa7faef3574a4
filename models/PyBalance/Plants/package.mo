within PyBalance;
package Plants "Packs with a load and a balancer: the models that become FMUs"
end Plants;
