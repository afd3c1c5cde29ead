package mgt

// Run makes a pass by the given method.
var Run = run
