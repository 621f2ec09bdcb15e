"""Problems that are made from another: on some of its scenarios, on their mean, or with CVaR for the objective."""
