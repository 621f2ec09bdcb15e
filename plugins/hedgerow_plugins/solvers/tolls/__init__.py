"""The `tolls` solver: traffic assignment with capacity for sale, for networks with very many commodities.

| module | job |
|---|---|
| `solver` | the plugin |
| `session` | the course of a search: the relaxation, a dive, and the hand-over |
| `market` | the tolls that some loads call for, the modules that they need, and the bound |
| `assignment`, `trees` | all demand on its cheapest paths; the same for one scenario, compiled |
"""
