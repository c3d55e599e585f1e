"""Dantzig's transport problem as a market equilibrium, in Pyomo. vineq-ampl must be on the PATH.

Goods move on a route only if the price at its end covers the price at its start and the freight.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

SUPPLY = {"Seattle": 350, "San Diego": 600}
DEMAND = {"New York": 325, "Chicago": 300, "Topeka": 275}
FREIGHT = {
    ("Seattle", "New York"): 225,
    ("Seattle", "Chicago"): 153,
    ("Seattle", "Topeka"): 162,
    ("San Diego", "New York"): 225,
    ("San Diego", "Chicago"): 162,
    ("San Diego", "Topeka"): 126,
}

model = pyo.ConcreteModel()
model.flow = flow = pyo.Var(list(FREIGHT), initialize=0)
model.price = price = pyo.Var([*SUPPLY, *DEMAND], initialize=0)
model.profit = Complementarity(
    list(FREIGHT),
    rule=lambda _, i, j: complements(flow[i, j] >= 0, price[i] + FREIGHT[i, j] >= price[j]),
)
model.supply = Complementarity(
    list(SUPPLY),
    rule=lambda _, i: complements(price[i] >= 0, SUPPLY[i] >= sum(flow[i, j] for j in DEMAND)),
)
model.demand = Complementarity(
    list(DEMAND),
    rule=lambda _, j: complements(price[j] >= 0, sum(flow[i, j] for i in SUPPLY) >= DEMAND[j]),
)

pyo.TransformationFactory("mpec.nl").apply_to(model)
pyo.assert_optimal_termination(pyo.SolverFactory("asl:vineq-ampl").solve(model))

for market in DEMAND:
    print(f"A case costs {price[market].value:.2f} in {market}")
print(f"Total freight {sum(FREIGHT[route] * flow[route].value for route in FREIGHT):.0f}")
