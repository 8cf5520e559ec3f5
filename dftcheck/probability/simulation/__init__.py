"""Monte Carlo simulation, for trees that no Markov chain can hold."""
