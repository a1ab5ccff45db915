"""Solves one extensive form with HiGHS or SCIP, and checks what they say.

| modules | job |
|---|---|
| `solving` | the entry point |
| `protocol`, `outcome` | what every solver takes and gives, and the table of solvers |
| `highs`, `scip`, `scip_model`, `scip_expressions` | the two solvers |
| `convexity`, `quadratics`, `scaling` | which class a program is of, and equivalent programs that solvers take better |
| `confirmation`, `evidence` | solving again until the status is settled; weighing one answer |
| `verification`, `certificates`, `rays`, `probing`, `leaks` | checks of a point, and proofs of a status |
| `ranges`, `poles` | the numbers on which a solver cannot be trusted |
| `diagnosis`, `conflicts` | why there is no optimum |
"""
