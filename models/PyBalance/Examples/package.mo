within PyBalance;
package Examples "Plants under pulse-driven gates, which simulate without Python"
end Examples;
