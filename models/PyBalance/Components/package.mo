within PyBalance;
package Components "Circuit elements"
end Components;
