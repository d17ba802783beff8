"""The methods under test. Each is a function from a Case to an Outcome."""
