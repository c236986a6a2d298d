"""One explicit step: the 5(4) pair of Tsitouras (2011)."""

from gsa.solver.compiled import inner
from gsa.solver.lanes import Lanes, Rows, run_kernel
from gsa.solver.workspace import Work

C2, C3, C4, C5 = 0.161, 0.327, 0.9, 0.9800255409045097
A2 = 0.161
A3 = (-0.008480655492356989, 0.335480655492357)
A4 = (2.8971530571054935, -6.359448489975075, 4.3622954328695815)
A5 = (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525)
A6 = (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383)
B = (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774)
E = (-0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629, 0.5823571654525552)
E6, E7 = -0.45808210592918697, 1 / 66


@inner
def rates_at_trial(work: Work, time: Lanes, rates: Rows) -> None:
    work.trial[work.size] = time
    run_kernel(work.rates, work.constants, work.trial, rates, work.scratch)


@inner
def tsit5_step(work: Work, h: Lanes, end: Lanes) -> None:
    """Fills `trial` and `error`, and leaves the rates at the step's end in `k6`."""
    y, trial, t = work.y, work.trial, work.time[0]
    k0, k1, k2, k3, k4, k5, k6 = work.slope, work.k1, work.k2, work.k3, work.k4, work.k5, work.k6
    for i in range(work.size):
        trial[i] = y[i] + h * A2 * k0[i]
    rates_at_trial(work, t + C2 * h, k1)
    for i in range(work.size):
        trial[i] = y[i] + h * (A3[0] * k0[i] + A3[1] * k1[i])
    rates_at_trial(work, t + C3 * h, k2)
    for i in range(work.size):
        trial[i] = y[i] + h * (A4[0] * k0[i] + A4[1] * k1[i] + A4[2] * k2[i])
    rates_at_trial(work, t + C4 * h, k3)
    for i in range(work.size):
        trial[i] = y[i] + h * (A5[0] * k0[i] + A5[1] * k1[i] + A5[2] * k2[i] + A5[3] * k3[i])
    rates_at_trial(work, t + C5 * h, k4)
    for i in range(work.size):
        trial[i] = y[i] + h * (A6[0] * k0[i] + A6[1] * k1[i] + A6[2] * k2[i] + A6[3] * k3[i] + A6[4] * k4[i])
    rates_at_trial(work, end, k5)
    for i in range(work.size):
        a, b, c, d, e, f = k0[i], k1[i], k2[i], k3[i], k4[i], k5[i]
        trial[i] = y[i] + h * (B[0] * a + B[1] * b + B[2] * c + B[3] * d + B[4] * e + B[5] * f)
        work.error[i] = E[0] * a + E[1] * b + E[2] * c + E[3] * d + E[4] * e + E6 * f
    rates_at_trial(work, end, k6)
    for i in range(work.size):
        work.error[i] = h * (work.error[i] + E7 * k6[i])
