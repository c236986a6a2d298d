"""HIV among sex workers, young women, their partners and everyone else in West Africa.

A RECONSTRUCTION from the prose of Prudden, Mukandavire, Gorgens, Wilson, Panovska-Griffiths and Watts, "The importance
of adolescent girls and 'epidemic gearing' on HIV prevalence across West Africa". The paper's own equations are in an
appendix that we do not have. Rates are a year.

Women: brothel-based sex workers (FBB), other sex workers (FNB), young women with two or more partners (FTS), the rest
(F). Men: the clients of each kind of sex worker (CBB, CNB), men with two or more partners (MTS), the rest (M).
"""

from gsa import Model

model = Model("gearing")

# Sampled over the ranges of the paper's Table 1.
beta_mf = model.parameter("beta_mf")  # transmission probability, male to female
beta_fm = model.parameter("beta_fm")  # and back
P = {g: model.parameter(f"P_{g}") for g in ("FBB", "FNB", "FTS")}  # share of women
C = {g: model.parameter(f"C_{g}") for g in ("FBB", "FNB", "FTS", "CBB", "CNB")}  # partners a year
f = {g: model.parameter(f"f_{g}") for g in ("FBB", "FNB", "FTS")}  # condom protection
D = {g: model.parameter(f"D_{g}") for g in ("FBB", "FNB", "FTS", "CBB", "CNB", "MTS")}  # years in the group
xi = model.parameter("xi")  # share of FTS partnerships that are with clients

# Assumed.
mu = model.parameter("mu", 1 / 35)  # leaving the sexually active population
gamma = model.parameter("gamma", 0.1)  # death from HIV, untreated
gamma_art = model.parameter("gamma_art", 0.025)  # and on treatment
art_uptake = model.parameter("art_uptake", 0.3)
art_efficacy = model.parameter("art_efficacy", 0.9)
circumcision_efficacy = model.parameter("circumcision_efficacy", 0.6)  # all men are circumcised
C["MTS"] = model.parameter("C_MTS", 12)
acts_TS = model.parameter("acts_TS", 3)
acts_general = model.parameter("acts_general", 3)

# Each group's share of its sex. The men's follow from the balance of partnerships.
n = dict(P)
n["F"] = 1 - n["FBB"] - n["FNB"] - n["FTS"]
n["CBB"] = P["FBB"] * C["FBB"] / C["CBB"]
n["CNB"] = P["FNB"] * C["FNB"] / C["CNB"]
n["MTS"] = (1 - xi) * P["FTS"] * C["FTS"] / C["MTS"]
n["M"] = 1 - n["CBB"] - n["CNB"] - n["MTS"]
model.require(n["M"] >= 0.05, "too few men are left outside the higher-risk groups")

# The shares of each group that are infected and untreated, and on treatment.
I = {g: model.state(f"I_{g}", initial=0.01 if g in ("FBB", "FNB") else 0, infected=True) for g in n}
T = {g: model.state(f"T_{g}", initial=0, infected=True) for g in n}

v = {g: I[g] + (1 - art_efficacy) * T[g] for g in n}  # infectiousness
n_C = n["CBB"] + n["CNB"]
v_C = (n["CBB"] * v["CBB"] + n["CNB"] * v["CNB"]) / n_C
b = beta_fm * (1 - circumcision_efficacy)
u = acts_TS * (1 - f["FTS"])
h = n_C + n["M"]
from_general_women = acts_general * n["F"] * v["F"] / h
e = u * xi * P["FTS"] * C["FTS"] * v["FTS"] / n_C + from_general_women  # a client's exposure outside sex work

force = {
    "FBB": beta_mf * C["FBB"] * (1 - f["FBB"]) * v["CBB"],
    "FNB": beta_mf * C["FNB"] * (1 - f["FNB"]) * v["CNB"],
    "FTS": beta_mf * C["FTS"] * u * (xi * v_C + (1 - xi) * v["MTS"]),
    "F": beta_mf * acts_general * (n_C * v_C + n["M"] * v["M"]) / h,
    "CBB": b * (C["CBB"] * (1 - f["FBB"]) * v["FBB"] + e),
    "CNB": b * (C["CNB"] * (1 - f["FNB"]) * v["FNB"] + e),
    "MTS": b * C["MTS"] * u * v["FTS"],
    "M": b * from_general_women,
}

tau = art_uptake * model.after(20)
for g in n:
    model.infection(None, I[g], force[g] * (1 - I[g] - T[g]))
    model.flow(I[g], T[g], tau * I[g])
    model.flow(I[g], None, (mu + gamma) * I[g])
    model.flow(T[g], None, (mu + gamma_art) * T[g])

# Turnover swaps members of each higher-risk group with the general group of the same sex.
for g in D:
    general = "F" if g.startswith("F") else "M"
    for X in (I, T):
        swap = (X[general] - X[g]) / D[g]
        model.derivative(X[g], swap)
        model.derivative(X[general], -swap * n[g] / n[general])

model.output("prev_female", I["F"] + T["F"])
model.output("prev_male", I["M"] + T["M"])
for g in D:
    model.output(f"prev_{g}", I[g] + T[g])
