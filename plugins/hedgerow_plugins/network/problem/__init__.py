"""A network as a `TwoStageProblem`, with the structure that it declares and the words that it uses."""
