# Rscript with_desolve.R MODEL SETS, in the folder of doubles that with_desolve.py writes.
# Each model turns one set's coefficients, in the order of independent/, into its function of rates.
library(deSolve)

doubles <- function(name) readBin(name, "double", file.size(name) / 8)
constants <- doubles("constants")

gearing <- function(k) {
  force <- turnover <- matrix(0, 8, 8)
  on <- c(1, 2, 3, 3, 3, 4, 4, 4, 5, 6, 5, 7, 8, 6, 5, 6)
  from <- c(5, 6, 5, 6, 7, 5, 6, 8, 1, 2, 3, 3, 4, 3, 4, 4)
  force[cbind(on, from)] <- k[c(1:13, 11, 13, 13)]
  risky <- c(1:3, 5:7)
  general <- rep(c(4, 8), each = 3)
  turnover[cbind(c(risky, general), c(general, risky))] <- k[14:25]
  diag(turnover) <- -rowSums(turnover)
  one <- diag(8)
  linear <- rbind(cbind(turnover - k[27] * one, 0 * one), cbind(k[26] * one, turnover - constants[2] * one))
  force <- rbind(cbind(force, constants[1] * force), matrix(0, 8, 16))
  other <- c(9:16, 1:8)
  function(time, y, unused) list(linear %*% y + (force %*% y) * (1 - y - y[other]))
}

prep <- function(k) {
  function(time, y, unused) {
    incidence <- (k[2] * y[2] + k[3] * y[3]) * y[1]
    list(c(
      k[1] - incidence - k[9] * y[1] + k[8] * y[5],
      incidence - k[10] * y[2] + k[6] * y[3],
      k[4] * y[2] - k[11] * y[3],
      k[5] * y[3] - k[12] * y[4],
      k[7] * y[1] - k[13] * y[5]
    ))
  }
}

ages <- function(k) {
  ageing <- constants[1]
  bands <- sqrt(length(constants) - 1)
  contacts <- k[1] * matrix(constants[-1], bands)
  states <- seq_len(4 * bands)
  S <- seq_len(bands)
  I <- S + 2L * length(S)
  younger <- c(1L, head(states, -1))
  earlier <- c(tail(states, bands), head(states, -bands))
  inflow <- ageing * (states %% bands != 1)
  births <- ageing * (states == 1)
  onward <- rep(k[2:4], each = bands)
  function(time, y, unused) {
    moved <- y * c(contacts %*% y[I], onward)
    list(births + inflow * y[younger] - ageing * y + moved[earlier] - moved)
  }
}

arguments <- commandArgs(trailingOnly = TRUE)
model <- compiler::cmpfun(get(arguments[1]))
sets <- as.integer(arguments[2])
initial <- doubles("initial")
durations <- doubles("durations")
tolerances <- doubles("tolerances")
coefficients <- doubles("coefficients")
dim(coefficients) <- c(length(coefficients) / sets / length(durations), sets, length(durations))

solve_set <- function(set) {
  y <- initial
  for (stage in seq_along(durations)) {
    rates <- model(coefficients[, set, stage])
    path <- lsoda(y, c(0, durations[stage]), rates, NULL, tolerances[1], tolerances[2], maxsteps = 1e6)
    y <- unname(path[2, -1])
  }
  y
}

invisible(replicate(3, solve_set(1))) # R compiles a function on its first few calls.
taken <- system.time(ends <- vapply(seq_len(sets), solve_set, initial))
writeBin(c(taken[["user.self"]] + taken[["sys.self"]], ends), "answer")
