"""Counting each candidate's coverage without simulating every replicate.

Tuning constants here change the time taken, and never the result. Floating point is the only gap:
bounds carry a margin above their rounding error, and two survival values within 1e-11 are equal.

1. `draws`: each subject of each replicate gets a level E ~ Exp(1) and a censoring time, once. Under
   a candidate with marginal cumulative hazard Λ, the event time is where Λ(t) = E.
2. `questions`: a grid time is covered if some replicate is at or above the observed curve, and some
   replicate is at or below it. The band itself is never needed.
3. `lattice`: subjects are binned into steps by level and classes by censoring time. While Λ crosses
   a step, each class is surely still followed, surely censored, or in doubt.
4. `bounds`: let d count the subjects whose level is in the step, and r those beyond it; d⁺ and r⁺
   with the doubtful classes, and d⁻ and r⁻ without. The step multiplies Kaplan-Meier by at least
   r⁻/(r⁻ + d⁺), and by at most 1 − d⁻/(r⁺ + d⁺). These hold for a whole group of candidates.
5. `misses`: large groups of similar curves answer most questions, then small groups, and then
   single curves. Replicates still in doubt are simulated, the likeliest first.
6. `driver`: a control arm that candidates share is counted once, and a candidate is dropped when
   its proven misses exceed another's proven total.
"""
