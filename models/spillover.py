"""HIV prevention among sex workers in Burkina Faso, and its benefit to everyone else.

Equations (1) and (2) and Tables 2 and 3 of Somda, Daboné, Sangaré and Traoré (2025), "Mathematical modelling of the
impact of HIV prevention strategies among female sex workers on public health in Burkina Faso", with the misprints
mended that the study's README lists. A million people form four groups: sex workers (sw), their clients (c), other
women (f) and other men (m). Each is susceptible (S), infected (I) or has AIDS (A). Rates are a year.
"""

from gsa import Model

model = Model("spillover")

p_M = model.parameter("p_M", 0.0019)  # transmission probability, male to female
p_F = model.parameter("p_F", 0.001)  # female to male
Gamma_1 = model.parameter("Gamma_1", 26)  # multiplies it for a partner in I
Gamma_2 = model.parameter("Gamma_2", 7)  # and for one in A
gamma = 1 / model.parameter("years_to_aids", 9.12)
mu = model.parameter("mu", 0.016)  # death from other causes
d = model.parameter("d", 0.01512)  # death from AIDS
pi = model.parameter("pi", 0.0)  # share of transmission between sex workers and clients that is blocked

GROUPS = {  # recruits a year, then S and I at the start
    "sw": (416, 4_162, 238),
    "c": (240, 24_029, 121),
    "f": (5_085, 508_499, 4_101),
    "m": (4_566, 456_556, 2_294),
}
CONTACTS = {  # of a member of the first group with the second: partners a year in I, and in A
    ("sw", "c"): (1, 2),
    ("c", "sw"): (4, 2),
    ("c", "f"): (1, 1),
    ("f", "c"): (1, 1),
    ("f", "m"): (1, 1),
    ("m", "f"): (2, 1),
}

S, I, A, N, Lambda = {}, {}, {}, {}, {}
for g, (recruits, susceptible, infected) in GROUPS.items():
    Lambda[g] = model.parameter(f"Lambda_{g}", recruits)
    S[g] = model.state(f"S_{g}", initial=susceptible)
    I[g] = model.state(f"I_{g}", initial=infected, infected=True)
    A[g] = model.state(f"A_{g}", initial=1, infected=True)
    N[g] = S[g] + I[g] + A[g]

exposure = {}
for (g, h), (partners_in_I, partners_in_A) in CONTACTS.items():
    psi_I = model.parameter(f"psi_{g}_I{h}", partners_in_I)
    psi_A = model.parameter(f"psi_{g}_A{h}", partners_in_A)
    exposure[g, h] = (Gamma_1 * psi_I * I[h] + Gamma_2 * psi_A * A[h]) / N[h]

force = {
    "sw": p_M * (1 - pi) * exposure["sw", "c"],
    "c": p_F * ((1 - pi) * exposure["c", "sw"] + exposure["c", "f"]),
    "f": p_M * (exposure["f", "c"] + exposure["f", "m"]),
    "m": p_F * exposure["m", "f"],
}

for g in GROUPS:
    model.flow(None, S[g], Lambda[g])
    model.infection(S[g], I[g], force[g] * S[g])
    model.flow(I[g], A[g], gamma * I[g])
    model.flow(S[g], None, mu * S[g])
    model.flow(I[g], None, mu * I[g])
    model.flow(A[g], None, (mu + d) * A[g])

    model.output(f"I_{g}", I[g])
    model.cumulative(f"infections_{g}", force[g] * S[g])

model.cumulative("infections_general", force["f"] * S["f"] + force["m"] * S["m"])
model.output("S_sw", S["sw"])
model.output("prev_sw", (I["sw"] + A["sw"]) / N["sw"])
