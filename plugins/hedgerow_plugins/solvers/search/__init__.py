"""What the searches of `lagrangian`, `capacity` and `cuts` share.

| module | job |
|---|---|
| `incumbent` | the best design, the designs costed so far, and the answer that a bound gives with them |
| `tree` | the open nodes, pseudo-costs and reduced-cost fixing; dealing a tree out to workers |
| `rounds` | one round of tasks on the workers, and the session that leads a search |
| `chain` | handing over to the next solver where no engine does it |
| `networks` | what the two solvers for networks share: they cost a design by routing along paths |
"""
