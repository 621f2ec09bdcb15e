"""What the searches of `lagrangian`, `capacity` and `cuts` share.

| module | job |
|---|---|
| `incumbent` | the best design, the designs costed so far, and the answer that a bound gives with them |
| `tree` | the open nodes, pseudo-costs and reduced-cost fixing; lending nodes to workers |
| `rounds` | one round of tasks on the workers |
| `leader`, `turns` | for the two network solvers: who does what next; running that, in step or not |
| `chain` | handing over to the next solver where no engine does it |
| `networks`, `routed_session` | for the two network solvers: costing by routing along paths; their session |
"""
