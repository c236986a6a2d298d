"""HIV in South Africa, with treatment and pre-exposure prophylaxis (PrEP).

Equations (2.1) and Table 1 of Nsuami and Witbooi (2018), "A model of HIV/AIDS population dynamics including ARV
treatment and pre-exposure prophylaxis". People are in millions, and time is in years from August 2016.
"""

from gsa import Model

model = Model("prep")

K = model.parameter("K", 56)  # the population without HIV
mu = model.parameter("mu", 1 / 62.4)  # births, and deaths from other causes
c = model.parameter("c", 3)  # sexual contacts
beta_1 = model.parameter("beta_1", 0.000481)  # transmission without symptoms
beta_2 = model.parameter("beta_2", 0.000581)  # and with them
k_1 = model.parameter("k_1", 0.125)  # onset of symptoms
k_2 = model.parameter("k_2", 0.1)  # progression to AIDS
alpha = model.parameter("alpha", 0.33)  # loss of symptoms on treatment
delta = model.parameter("delta", 0.279)  # death from AIDS
phi = model.parameter("phi", 0.01)  # starting PrEP
theta = model.parameter("theta", 0.001)  # stopping it

S = model.state("S", initial=46.18)
I1 = model.state("I1", initial=5.11, infected=True)  # without symptoms
I2 = model.state("I2", initial=1.43, infected=True)  # with symptoms
A = model.state("A", initial=0.48, infected=True)  # AIDS
E = model.state("E", initial=1.12)  # on PrEP, and fully protected

incidence = c * (beta_1 * I1 + beta_2 * I2) * S
model.flow(None, S, mu * K)
model.infection(S, I1, incidence)
model.flow(I1, I2, k_1 * I1)
model.flow(I2, I1, alpha * I2)
model.flow(I2, A, k_2 * I2)
model.flow(A, None, delta * A)
model.flow(S, E, phi * S)
model.flow(E, S, theta * E)
for state in (S, I1, I2, A, E):
    model.flow(state, None, mu * state)

model.output("I1", I1)
model.output("I2", I2)
model.output("A", A)
model.output("prevalence", (I1 + I2 + A) / (S + I1 + I2 + A + E))
model.cumulative("infections", incidence)
