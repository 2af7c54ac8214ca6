# Remakes the reference values of `tsbr validate`. It takes a few minutes, and runs no Python.
#
#   Rscript scripts/make_validation_references.R           from the root of a clone
#   Rscript scripts/make_validation_references.R --quick   keeps the slow rows, of the literal TSB
#
# Each group here has a function of the same name in tsbr/validation/groups.py. The trials come from
# survival itself, and not from tsbr's copies of them.

library(survival)
for (file in c("common", "cox", "plausible", "frailty_laws", "free_baseline", "literal_tsb")) {
  source(sprintf("r_helpers/R/%s.R", file))
}
set.seed(1)
target <- "tsbr/validation/references.csv"

references <- NULL
add <- function(group, source, tolerance, ...) {
  values <- unlist(list(...))
  references <<- rbind(references, data.frame(
    group, quantity = gsub(".", " ", names(values), fixed = TRUE),
    expected = signif(unname(values), 10), tolerance = signif(unname(tolerance), 2), source
  ))
}
from_survival <- function(name) sprintf("%s in R's survival %s", name, packageDescription("survival")$Version)
ends <- function(x) c(low = x[[1]], high = x[[2]])
arms <- function(x) c(control = x[[1]], treated = x[[2]])
by_hand <- "Derived by hand"
range_twin <- "The range's independent twin in R, plausible.R"
likelihood_twin <- "The free-baseline likelihood's independent twin in R, free_baseline.R"

breast <- transform(gbsg, time = rfstime, event = status, treated = hormon, id = seq_along(pid))
crude <- breast[c("time", "event", "treated")]
colon_arms <- function(arm, endpoint) {
  transform(subset(colon, etype == endpoint & rx %in% c("Obs", arm)), event = status, treated = 0 + (rx == arm))
}
bowel <- colon_arms("Lev+5FU", 1)
adjusted <- Surv(time, event) ~ treated + age + nodes + strata(sex)
gamma_shape <- function(theta) uniroot(function(k) trigamma(k) - theta^2, c(0.01, 100), tol = 1e-13)$root

# Reading ------------------------------------------------------------------------------------------

totals <- function(trial) {
  with(trial, list(subjects = arms(table(treated)), events = arms(tapply(event, treated, sum)), days = sum(time)))
}
add("reader", from_survival("The data"), 0, gbsg = totals(breast), colon = totals(bowel))
# The ADaM example has the times 1.5 and 4 (censored) on placebo, and 2.5 and 6 on the drug.
# In the registry's, 1 February to 1 March 2024 is 29 days, and 2 to 12 March is 10.
add(
  "reader", by_hand, 0,
  ADaM.control.events = 1, ADaM.treated.events = 2, ADaM.control.time = 1.5 + 4, days.between.dates = 29 + 10
)

# The standard fits --------------------------------------------------------------------------------

curves <- survfit(Surv(time, event) ~ treated, breast)
at_five_years <- summary(curves, times = 1825)
follow_up <- summary(survfit(Surv(time - event / 2, 1 - event) ~ treated, breast), times = 1825)
add(
  "kaplan_meier", from_survival("survfit"), 1e-8,
  gbsg.survival.at.day.1825 = arms(at_five_years$surv), gbsg.uncensored.at.day.1825 = arms(follow_up$surv)
)

medians <- quantile(survfit(Surv(time, event) ~ treated, breast, conf.type = "log-log"), 0.5)
add(
  "medians_and_log_rank", from_survival("survfit"), 0,
  gbsg.median = arms(medians$quantile), gbsg.control.median = ends(c(medians$lower[1], medians$upper[1]))
)
add(
  "medians_and_log_rank", from_survival("survdiff"), 1e-7,
  gbsg.chisq = survdiff(Surv(time, event) ~ treated, breast)$chisq,
  colon.stratified.chisq = survdiff(Surv(time, event) ~ treated + strata(sex, node4), bowel)$chisq
)

effect <- function(fit) c(log.HR = coef(fit)[[1]], SE = sqrt(fit$var[1, 1]))
cox <- coxph(Surv(time, event) ~ treated, breast)
add(
  "cox", from_survival("coxph"), 1e-6,
  gbsg = effect(cox), colon.efron = effect(coxph(adjusted, bowel)),
  colon.breslow = effect(coxph(adjusted, bowel, ties = "breslow"))
)
# With a treated, a control and a treated subject failing in turn, the partial likelihood is
# r / (2r + 1) / (r + 1), which is greatest at r = 1 / sqrt(2).
add("cox", by_hand, 1e-6, three.subjects.log.HR = -log(2) / 2)
add(
  "schoenfeld", from_survival("cox.zph"), 1e-5,
  gbsg.chisq = cox.zph(cox)$table[1, "chisq"],
  colon.chisq.by.rank = cox.zph(coxph(adjusted, bowel), "rank")$table[1, "chisq"]
)

penalised <- function(law, variance) {
  coxph(
    Surv(time, event) ~ treated + nodes + frailty(id, distribution = law, theta = variance), breast,
    control = coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 2000)
  )
}
add(
  "cox_frailty", from_survival("coxph with a frailty term"), 1e-4,
  gbsg.gamma = effect(penalised("gamma", 1)), gbsg.lognormal = effect(penalised("gaussian", 1))
)
best <- optimize(function(v) penalised("gamma", v)$history[[1]]$c.loglik, c(0.1, 5), maximum = TRUE, tol = 1e-6)
add(
  "frailty_variance", paste0(from_survival("coxph"), ", maximised over the variance"), 1e-3,
  gbsg.variance = best$maximum, gbsg.log.HR = coef(penalised("gamma", best$maximum))[[1]]
)

weibull_gamma <- function(p) {
  cumhaz <- exp(p[1] * breast$treated + p[2] + p[3] * log(breast$time / 1000))
  hazard <- cumhaz * p[3] / breast$time
  sum(breast$event * log(hazard) - (1 / p[4] + breast$event) * log1p(p[4] * cumhaz))
}
best <- nlminb(c(0, 0, 1, 1), function(p) -weibull_gamma(p), lower = c(-5, -5, 0.1, 0.01))
add(
  "weibull_frailty", "The likelihood in closed form, maximised by R's nlminb", c(1e-3, 1e-3, 1e-2),
  gbsg = c(log.HR = best$par[1], shape = best$par[3], variance = best$par[4])
)

# The paper's estimator ----------------------------------------------------------------------------

# Times at even quantiles of Model III: gamma frailty of variance 2, H(t) = t^2 and hazard ratio 0.3.
fading <- function(n) {
  treated <- rep(0:1, each = n)
  time <- sqrt((((seq_len(n) - 0.5) / n)^-2 - 1) / (2 * 0.3^treated))
  data.frame(time = pmin(time, 10), event = 0 + (time <= 10), treated)
}

if ("--quick" %in% commandArgs()) {
  references <- rbind(references, subset(read.csv(target), group %in% c("band", "fit")))
} else {
  # A band is random, so the mean of 30 here meets the mean of 30 of tsbr's, to five standard errors.
  literal <- "The paper's algorithm step by step, literal_tsb.R"
  edges <- replicate(30, {
    band <- tsb_band(crude, hr = 0.6, theta = 1, sigma = 1e-4, rho = 1.25, times = 1:20 * 100, replicates = 200)
    unlist(list(mean.lower.edge = arms(rowMeans(band$lower)), mean.upper.edge = arms(rowMeans(band$upper))))
  })
  for (method in c("simulation", "analytic")) {
    values <- setNames(rowMeans(edges), paste("gbsg", method, rownames(edges)))
    add("band", literal, 5 * apply(edges, 1, sd) * sqrt(2 / 30), values)
  }

  plateaus <- replicate(12, {
    found <- tsb_search(fading(300), exp(seq(-2, -0.4, 0.05)), sqrt(trigamma(0.5)), 1, 2, 1:20 / 4, replicates = 100)
    log(c(log.HR = found$hazard_ratio, plateau = ends(range(found$plateau$hr))))
  })
  # The plateau moves in steps, so the tolerance has one step of the grid as well.
  add("fit", literal, 5 * apply(plateaus, 1, sd) + 0.05, rowMeans(plateaus))
}

# The analysis -------------------------------------------------------------------------------------

complete <- na.omit(with(bowel, data.frame(time, event, treated, age, nodes, stratum = sex)))
protocol <- coxph(adjusted, bowel)
add(
  "analyze", from_survival("coxph"), 1e-6,
  gbsg.protocol = c(HR = exp(coef(cox))[[1]], ends(exp(confint(cox))), p = coef(summary(cox))[1, 5]),
  colon.protocol.at.level.99 = c(HR = exp(coef(protocol))[[1]], ends(exp(confint(protocol, 1, 0.99))))
)
add(
  "analyze", range_twin, 1e-3,
  gbsg.log.range = ends(tsbr_plausible(crude, 1.5)$range),
  colon.log.range.at.level.99 = ends(tsbr_plausible(complete, 1, level = 0.99)$range)
)
means <- summary(curves, rmean = 1825)$table
gained <- diff(means[, "rmean"]) + qnorm(c(0.025, 0.975)) * sqrt(sum(means[, "se(rmean)"]^2))
add(
  "analyze", from_survival("survfit"), 1e-5,
  gbsg.restricted.mean = arms(means[, "rmean"]), gbsg.restricted.mean.difference = ends(gained)
)

levamisole <- colon_arms("Lev", 1)[c("time", "event", "treated")]
tipping <- uniroot(function(theta) tsbr_plausible(levamisole, theta)$range[2] - log(1.3), c(0, 1.5), tol = 1e-5)
add("sensitivity", range_twin, 2e-3, levamisole.tipping.theta = tipping$root)
# A factor that is present in 30% of subjects, and triples their hazard.
binary_law <- function(u) {
  h <- exp(pmin(u, 5))
  high <- plogis(qlogis(0.3) - 2 * h)
  first <- h * (1 + 2 * high)
  list(cumhaz = h - log1p(0.3 * expm1(-2 * h)), first = first, second = first - 4 * h^2 * high * (1 - high))
}
add(
  "sensitivity", likelihood_twin, 1e-4,
  gbsg.log.HR.with.a.named.factor = tsbr_free_fit(tsbr_life_table(crude), binary_law)$coefficients[[1]],
  gbsg.log.HR.at.theta.1 = tsbr_free_baseline(crude, 1)$log_hr
)

add("recovery", "The model whose quantiles are the trial", c(0, 0.02), is.recovered = 1, HR = 0.3)
add("recovery", from_survival("coxph"), 1e-6, protocol.HR = exp(coef(coxph(Surv(time, event) ~ treated, fading(2000))))[[1]])
add("saved_results", from_survival("coxph"), 1e-6, reopened.protocol.HR = exp(coef(cox))[[1]])
add("saved_results", "A saved result must open whole", 0, analysis.is.unchanged = 1, fit.is.unchanged = 1)

log_hr <- function(trial) coef(coxph(Surv(time, event) ~ treated, trial))[[1]]
both_arms <- function(endpoint) {
  c(Lev.log.HR = log_hr(colon_arms("Lev", endpoint)), "Lev+5FU.log.HR" = log_hr(colon_arms("Lev+5FU", endpoint)))
}
models <- list(coxph(Surv(time, event) ~ treated + meno, breast), coxph(Surv(time, event) ~ treated * meno, breast))
add(
  "batch", from_survival("coxph"), 1e-6,
  colon.recurrence = both_arms(1), colon.death = both_arms(2),
  "gbsg.meno=0.log.HR" = log_hr(subset(breast, meno == 0)), "gbsg.meno=1.log.HR" = log_hr(subset(breast, meno == 1)),
  gbsg.interaction.chisq = 2 * (models[[2]]$loglik[2] - models[[1]]$loglik[2])
)
narrow <- ends(tsbr_plausible(crude, 0.5)$range)
add("batch", range_twin, 1e-3, gbsg.log.range = narrow)

add("crosscheck", "R and Python, run side by side", 0, gbsg.disagreements = 0, gbsg.models.skipped = 0)
add("crosscheck", from_survival("coxph"), 1e-6, gbsg.log.HR.in.R = coef(cox)[[1]])
add("export", from_survival("coxph"), 1e-6, gbsg.log.HR = coef(cox)[[1]])
add("export", range_twin, 1e-3, gbsg.log.range = narrow)

# Before a trial, and after it ---------------------------------------------------------------------

# What Cox's model tends to under gamma frailty: the root of its expected score.
cox_limit <- function(hr, kappa, cumhaz, hazard, followed, end) {
  score <- function(t, beta) {
    at_risk <- function(r) followed(t) * (1 + r * cumhaz(t) / kappa)^-kappa
    rate <- function(r) r * hazard(t) / (1 + r * cumhaz(t) / kappa)
    at_risk(1) * at_risk(hr) * (rate(hr) - exp(beta) * rate(1)) / (at_risk(1) + exp(beta) * at_risk(hr))
  }
  uniroot(function(beta) integrate(score, 0, end, beta, rel.tol = 1e-10)$value, c(-3, 3), tol = 1e-10)$root
}
limit_source <- "The root of Cox's expected score, by R's integrate"
kappa <- gamma_shape(1)
rate <- kappa * (2^(1 / kappa) - 1) / 36
diluted <- cox_limit(0.7, kappa, function(t) rate * t, function(t) rate, function(t) pmin((36 - t) / 24, 1), 36)
schoenfeld_events <- function(log_hr) 4 * (qnorm(0.975) + qnorm(0.9))^2 / log_hr^2
add("design", limit_source, 1e-4, diluted.HR = exp(diluted))
add("design", "Schoenfeld's formula", 0, Schoenfeld.events = ceiling(schoenfeld_events(log(0.7))))
add("design", "Schoenfeld's formula at the diluted hazard ratio, to 2%", 0.02 * schoenfeld_events(diluted),
    events.with.frailty = schoenfeld_events(diluted))
planned <- rpact::getSampleSizeSurvival(
  alpha = 0.025, beta = 0.1, hazardRatio = 0.7, median2 = 36, accrualTime = c(0, 24), followUpTime = 12
)
sizes <- c(events.without.frailty = planned$maxNumberOfEvents, subjects.without.frailty = planned$maxNumberOfSubjects)
add("design", sprintf("getSampleSizeSurvival in rpact %s, to 2%%", packageVersion("rpact")), 0.02 * sizes, sizes)

add(
  "reconstruct", paste(from_survival("coxph"), "on the true subjects, to a tenth of the SE"),
  effect(cox)[["SE"]] / 10, gbsg.log.HR = coef(cox)[[1]]
)
events <- arms(tapply(breast$event, breast$treated, sum))
add("reconstruct", "The true subjects, to 2%", 0.02 * events, gbsg.events = events)

# After day 1825 the control arm has a constant hazard, and the effect lasts in each patient.
control <- function(t) at_five_years$surv[1] * exp(-(t - 1825) / 2500)
conditional <- exp(coef(cox) + diff(tsbr_free_baseline(crude, c(0, 1))$log_hr))
inverse <- function(survival) kappa * (survival^(-1 / kappa) - 1)
treated <- function(t) {
  (1 + (inverse(at_five_years$surv[2]) + conditional * (inverse(control(t)) - inverse(control(1825)))) / kappa)^-kappa
}
usual <- function(t) at_five_years$surv[2] * (control(t) / control(1825))^exp(coef(cox))
gain <- function(curve) diff(means[, "rmean"])[[1]] + integrate(function(t) curve(t) - control(t), 1825, 7300)$value
add(
  "extrapolate", "Gamma frailty's closed form, by R's integrate", 0.05,
  gbsg.days.gained = gain(treated), gbsg.days.gained.by.the.usual.method = gain(usual)
)

# The model, and simulation ------------------------------------------------------------------------

# With Var(W) = 1, H(t) = t and a hazard ratio of 0.5, an arm's survival at time 2 is 1 / (1 + 2 hr).
# E(log W) is digamma(1), and its SD is pi / sqrt(6). The log-normal W = exp(theta Z) has the
# variance v (v - 1), where v = exp(theta^2), and that is 1 where v is the golden ratio.
add(
  "theory", by_hand, 1e-8,
  conditional.survival = exp(-exp(digamma(1) + pi / sqrt(6))), proportional.survival = sqrt(1 / 3),
  marginal.survival = 1 / 2, marginal.HR = 3 / 4, bias.term = log(3 / 2), matched.lognormal.theta = sqrt(log((1 + sqrt(5)) / 2)),
  Henderson.Oman.factor = 1 / 2, Henderson.Oman.log.HR = -0.3 / (1 / 2)
)
limit <- cox_limit(0.3, kappa, function(t) 0.2 * t^2, function(t) 0.4 * t, function(t) 1 - t / 10, 10)
add("theory", limit_source, 1e-5, Cox.limit.log.HR = limit)

# The share of 100,000 treated subjects who are still followed at time 2, under each law with a
# baseline of its own. The hazard ratio is 0.5, and censoring is uniform up to 10.
followed <- 0.8 * c(
  gamma = (1 + 0.5 * 0.2 * 2^2 / kappa)^-kappa,
  lognormal = integrate(function(z) exp(-0.5 * log(1 + 0.5 * 2^2) * exp(z)) * dnorm(z), -10, 10)$value,
  inverse.Gaussian = exp(1 - sqrt(1 + 2 * 0.5 * 0.2 / 0.5 * expm1(0.5 * 2))),
  binary = sum(c(0.7, 0.3) * (0.3 + 0.7 * exp(-0.2 * 2^2))^(0.5 * c(1, 3) / 1.6))
)
add("simulation", "Each law's Laplace transform, to five SEs", 5 * sqrt(followed * (1 - followed) / 1e5), share.followed = followed)

# A hundred trials with 500 an arm, and an SD of log HR near 0.09 in each.
add("studies", paste0(limit_source, ", to five SEs"), 5 * 0.09 / sqrt(100), bias.of.Cox = limit - log(0.3))
add("studies", "The true hazard ratios of the paper's Table 2", 0.15, bias.of.TSB.with.1000.an.arm = 0)

write.csv(references, target, row.names = FALSE)
