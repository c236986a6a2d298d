"""HIV in Nigeria's sex workers and truck drivers, and its spread to other women and men.

Section 5 of a paper on transactional sex and HIV in Nigeria. Its printed equations are illegible in our copy, so these
follow its prose. X, Y, X1 and Y1 are the infected shares of sex workers, drivers, other women and other men. Rates are
a year.
"""

from gsa import Model

model = Model("truckers_general")

beta_mf = model.parameter("beta_mf", 1.635)  # drivers to sex workers
beta_fm = model.parameter("beta_fm", 0.382)  # sex workers to drivers
gamma = model.parameter("gamma", 0.116)  # progression to AIDS, the same in every group
psi_f = model.parameter("psi_f", 0.25)  # retirement and other deaths of sex workers
psi_m = model.parameter("psi_m", 0.07)  # and of drivers
mu = model.parameter("mu", 0.02)  # other deaths in the general population

# Transmission from one group to another: (s)ex workers, (d)rivers, other (w)omen, other (m)en. The paper gives no
# values; these are assumed, to give about 5% prevalence in the general population.
a_dw = model.parameter("a_dw", 0.009)
a_mw = model.parameter("a_mw", 0.03)
a_sm = model.parameter("a_sm", 0.008)
a_wm = model.parameter("a_wm", 0.03)
a_ms = model.parameter("a_ms", 0.1)
a_wd = model.parameter("a_wd", 0.01)

condoms = model.parameter("condoms", 0.0)  # share of drivers who use them; they protect fully
all_men = model.parameter("all_men", 1.0)  # 1 if other men use them as much as drivers, 0 if not at all

X = model.state("X", initial=0.0035, infected=True)
Y = model.state("Y", initial=0.0035, infected=True)
X1 = model.state("X1", initial=0, infected=True)
Y1 = model.state("Y1", initial=0, infected=True)

k = 1 - condoms
k_all = 1 - all_men * condoms
model.infection(None, X, (k * beta_mf * Y + k_all * a_ms * Y1) * (1 - X))
model.infection(None, Y, k * (beta_fm * X + a_wd * X1) * (1 - Y))
model.infection(None, X1, (k * a_dw * Y + k_all * a_mw * Y1) * (1 - X1))
model.infection(None, Y1, k_all * (a_sm * X + a_wm * X1) * (1 - Y1))

model.flow(X, None, (gamma + psi_f) * X)
model.flow(Y, None, (gamma + psi_m) * Y)
model.flow(X1, None, (gamma + mu) * X1)
model.flow(Y1, None, (gamma + mu) * Y1)

model.output("prev_sex_workers", X)
model.output("prev_drivers", Y)
model.output("prev_women", X1)
model.output("prev_men", Y1)
