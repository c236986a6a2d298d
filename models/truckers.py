"""HIV between female sex workers and truck drivers in Nigeria.

Equations (2.3) of a paper on transactional sex and HIV in Nigeria. X and Y are the infected shares of sex workers and
of drivers. Whoever leaves a group is replaced by someone uninfected, so its size is constant. Rates are a year.
"""

from gsa import Model

model = Model("truckers")

# Each transmission rate includes the paper's ν, the infecting group's share of its sex.
beta_mf = model.parameter("beta_mf", 1.635)  # drivers to sex workers
beta_fm = model.parameter("beta_fm", 0.382)  # sex workers to drivers
gamma_f = model.parameter("gamma_f", 0.116)  # progression to AIDS
gamma_m = model.parameter("gamma_m", 0.116)
psi_f = model.parameter("psi_f", 0.25)  # retirement and other deaths
psi_m = model.parameter("psi_m", 0.07)
condoms = model.parameter("condoms", 0.0)  # share of drivers who use them; they protect fully

# The paper gives no start. This is its first survey of sex workers, in 1987.
X = model.state("X", initial=0.0035, infected=True)
Y = model.state("Y", initial=0.0035, infected=True)

k = 1 - condoms
model.infection(None, X, k * beta_mf * Y * (1 - X))
model.infection(None, Y, k * beta_fm * X * (1 - Y))
model.flow(X, None, (gamma_f + psi_f) * X)
model.flow(Y, None, (gamma_m + psi_m) * Y)

model.output("prev_sex_workers", X)
model.output("prev_drivers", Y)
