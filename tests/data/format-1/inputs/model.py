"""An infection with no lasting immunity, in a population of constant size. Rates are a year."""

from gsa import Model

model = Model("starter")

contacts = model.parameter("contacts")  # the values come from parameters.csv
transmission = model.parameter("transmission")
duration = model.parameter("duration")
condoms = model.parameter("condoms", 0.0)  # a default, for when the table and the scenario give none

S = model.state("S", initial=0.99, disease_free=1)
I = model.state("I", initial=0.01, infected=True)

model.infection(S, I, contacts * transmission * (1 - condoms) * S * I)
model.flow(I, S, I / duration)

model.output("prevalence", I / (S + I))
