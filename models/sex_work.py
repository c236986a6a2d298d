"""HIV between sex workers and their clients in Burkina Faso, with condoms and pre-exposure prophylaxis (PrEP).

Equations (1) and (2) of a paper on a Bayesian model of the two. Each group is susceptible (S), infected (I) or has AIDS
(A), and starts with one infection in 1980. Our copy of the paper has no values: the groups' sizes, the deaths and the
progression to AIDS are those of Somda et al. (2025), and the rest are assumed. Rates are a year.
"""

from gsa import Model

model = Model("sex_work")

# The paper's β (partners) and p (transmission probability) enter only as products, so only the products can be fitted.
client_infection_rate = model.parameter("client_infection_rate", 0.2)  # β_C p_SW
sex_worker_infection_rate = model.parameter("sex_worker_infection_rate", 1.2)  # β_SW p_C
aids_progression_rate = model.parameter("aids_progression_rate", 1 / 9.12)  # γ
aids_death_rate = model.parameter("aids_death_rate", 0.01512)  # d

condom_use = model.parameter("condom_use", 0.0)
condom_efficacy = model.parameter("condom_efficacy", 0.8)
prep_use = model.parameter("prep_use", 0.0)
prep_efficacy = model.parameter("prep_efficacy", 0.9)
unprotected = (1 - condom_use * condom_efficacy) * (1 - prep_use * prep_efficacy)  # π

S, I, A, N = {}, {}, {}, {}
for g, people in (("client", 24_151), ("sex_worker", 4_401)):
    size = model.parameter(f"{g}_population", people)
    death_rate = model.parameter(f"{g}_death_rate", 0.016)  # μ
    S[g] = model.state(f"S_{g}", initial=size - 1)
    I[g] = model.state(f"I_{g}", initial=1, infected=True)
    A[g] = model.state(f"A_{g}", initial=0, infected=True)
    N[g] = S[g] + I[g] + A[g]

    model.flow(None, S[g], death_rate * size)  # Λ, which keeps the size constant but for AIDS
    model.flow(I[g], A[g], aids_progression_rate * I[g])
    model.flow(S[g], None, death_rate * S[g])
    model.flow(I[g], None, death_rate * I[g])
    model.flow(A[g], None, (death_rate + aids_death_rate) * A[g])

    model.output(f"infected_{g}s", I[g])
    model.output(f"{g}s_with_aids", A[g])

incidence = {
    "client": unprotected * client_infection_rate * I["sex_worker"] / N["sex_worker"] * S["client"],
    "sex_worker": unprotected * sex_worker_infection_rate * I["client"] / N["client"] * S["sex_worker"],
}
for g in incidence:
    model.infection(S[g], I[g], incidence[g])

model.cumulative("infections", sum(incidence.values()))
model.cumulative("sex_worker_infections", incidence["sex_worker"])
model.cumulative("person_years_infected", sum(I.values()) + sum(A.values()))
