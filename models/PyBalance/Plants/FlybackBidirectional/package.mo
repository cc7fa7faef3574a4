within PyBalance.Plants;
package FlybackBidirectional "A two-way flyback between each cell and the string"
end FlybackBidirectional;
