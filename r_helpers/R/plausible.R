# The plausible range in plain R. It is written from docs/range.md and shares nothing with the
# Python code, which makes it a check on it. Needs common.R and cox.R.

# The protocol model's log hazard ratio with its interval, and the plausible range, in logs.
# With `laws`, only those are tried. That is quick, but cannot show that no other law goes further.
tsbr_plausible <- function(data, max_theta, ties = "efron", level = 0.95, laws = NULL) {
  frame <- tsbr_merged_frame(data)
  fit <- tsbr_coxph(frame, ties)
  covariates <- as.matrix(frame[grep("^x[0-9]+$", names(frame))])
  score <- colSums(t(covariates) * fit$coefficients[-1])
  log_hr <- fit$coefficients[[1]]
  se <- sqrt(fit$var[1, 1])
  bins <- tsbr_event_bins(frame, score, log_hr)
  bins$waning_share <- if (ncol(covariates)) tsbr_waning_share(frame, score, log_hr, ties) else 1
  list(
    log_hr = log_hr, interval = log_hr + stats::qnorm(c(1 - level, 1 + level) / 2) * se,
    range = tsbr_range(bins, log_hr, se, max_theta, level, laws)
  )
}

# The range from the bins alone, which is all that confint() has.
tsbr_range <- function(bins, log_hr, se, max_theta, level, laws = NULL) {
  own <- log_hr + stats::qnorm(c(1 - level, 1 + level) / 2) * se
  if (max_theta == 0) return(own)
  thetas <- c(0.5, 1, 1.5, 2, 3, 5, 10, 20)
  thetas <- thetas[seq_len(sum(thetas < max_theta) + 1)]
  steps <- tsbr_scan(bins, log_hr, se, thetas, laws)
  end <- function(side, start) {
    # An omitted covariate moves Cox's estimate towards 1, and never past it.
    if (side * start < 0) return(start * bins$waning_share)
    furthest <- function(step) max(tsbr_reach(step, step$best, level, side))
    reached <- cummax(c(side * start, vapply(steps, furthest, 0)))
    side * stats::approx(c(0, thetas), reached, max_theta)$y
  }
  c(end(-1, own[1]), end(1, own[2]))
}

# Twelve binomial counts of which arm the events fell in, by the pooled cumulative hazard.
tsbr_event_bins <- function(frame, score, log_hr) {
  stratum <- if (is.null(frame$stratum)) rep(1, nrow(frame)) else frame$stratum
  groups <- pmin(pmax(stats::ave(frame$event, stratum, FUN = sum) %/% 25, 1), 6)
  place <- 2 * stats::ave(score, stratum, FUN = rank) - 1
  group <- (groups * place) %/% (2 * stats::ave(score, stratum, FUN = length))
  members <- split(seq_along(score), list(stratum, group), drop = TRUE)
  events <- do.call(rbind, lapply(members, function(rows) {
    risk <- exp(score[rows] - max(score[rows]) + log_hr * frame$treated[rows])
    tsbr_group_events(frame$time[rows], frame$event[rows] == 1, frame$treated[rows], risk)
  }))
  events <- events[events[, "expected"] * (1 - events[, "expected"]) > 1e-9, , drop = FALSE]
  ends <- stats::quantile(events[, "stop"], 0.995 * (1:12 / 12)^1.25, names = FALSE)
  ends <- ends[diff(c(0, ends)) > 1e-9 * ends]
  in_bins <- function(stop, width) {
    passed <- pmin(pmax(1 + outer(-stop, c(-Inf, ends[-length(ends)], Inf), "+") / width, 0), 1)
    passed[, -1, drop = FALSE] - passed[, -ncol(passed), drop = FALSE]
  }
  own <- in_bins(events[, "stop"], events[, "width"])
  total <- function(values) drop(values %*% own)
  expected <- events[, "expected"]
  share <- total(expected) / total(rep(1, length(expected)))
  size <- total(expected * (1 - expected)) / (share * (1 - share))
  # Tied events show only the hazard across their whole tie.
  tied <- events[, "tied"] > 1
  variance <- expected * (1 - expected)
  spans <- crossprod(own * variance * tied, in_bins(events[, "tie_stop"], events[, "tie_width"]))
  spans <- spans + diag(total(variance * !tied), length(ends))
  list(
    spans = as.vector(t(spans / rowSums(spans)) / diff(c(0, ends))),
    ends = ends, events = size, odds = share / (1 - share) / exp(log_hr),
    treated_events = pmin(pmax(total(events[, "observed"] - expected) + size * share, 0), size),
    treated_share = mean(frame$treated)
  )
}

# A row for each event of one group. Tied events leave the risk set a little at a time.
tsbr_group_events <- function(time, event, treated, risk) {
  if (!any(event)) return(NULL)
  subjects <- cbind(1, treated, risk, risk * treated)
  leaving <- rowsum(subjects, time)
  failing <- rowsum(subjects * event, time)
  at_risk <- matrix(apply(leaving, 2, function(x) rev(cumsum(rev(x)))), ncol = 4)
  tie <- rep(seq_len(nrow(failing)), failing[, 1])
  gone <- (sequence(failing[, 1]) - 1) / failing[tie, 1]
  left <- unname(at_risk[tie, , drop = FALSE] - gone * failing[tie, , drop = FALSE])
  stop <- cumsum(1 / left[, 1])
  cbind(
    stop = stop, width = 1 / left[, 1], tied = unname(failing[tie, 1]),
    tie_stop = stop[cumsum(failing[, 1])[tie]],
    tie_width = rowsum(1 / left[, 1], tie)[match(tie, unique(tie))],
    observed = unname(failing[tie, 2] / failing[tie, 1]), expected = left[, 4] / left[, 3]
  )
}

# Covariates whose effect wanes make Cox's model overstate the treatment's. This is what is left of
# the estimate when the prognostic score has an effect for each of four periods.
tsbr_waning_share <- function(frame, score, log_hr, ties) {
  ends <- unique(stats::quantile(frame$time[frame$event == 1], 1:4 / 4, type = 1))
  stratum <- if (is.null(frame$stratum)) 0 * score else match(frame$stratum, frame$stratum)
  period <- rep(seq_along(ends), each = nrow(frame))
  followed <- frame$time > c(-1, ends)[period]
  rows <- rep(seq_len(nrow(frame)), length(ends))[followed]
  period <- period[followed]
  in_period <- outer(period, seq_along(ends), "==")
  x <- cbind(frame$treated[rows], (score - mean(score))[rows] * in_period)
  time <- frame$time[rows]
  outcome <- survival::Surv(time, frame$event[rows] * (time <= ends[period]))
  second <- suppressWarnings(survival::coxph.fit(
    x, outcome, as.integer(4 * stratum[rows] + period), offset = NULL, init = NULL,
    control = survival::coxph.control(), weights = NULL, method = ties, rownames = NULL,
    resid = FALSE
  ))$coefficients
  if (anyNA(second) || log_hr == 0) 1 else min(max(second[[1]] / log_hr, 0.5), 1)
}

# One step for each theta: every law that was tried, its deviance as a function of the log hazard
# ratio, and the smallest deviance so far.
tsbr_scan <- function(bins, log_hr, se, thetas, given = NULL) {
  sides <- c(-1, 1)[c(-1, 1) * log_hr + 4 * se > 0]
  steps <- list()
  leaders <- NULL
  best <- c(Inf, Inf)
  for (k in seq_along(thetas)) {
    fit <- tsbr_law_fitter(bins, log_hr, se, thetas[k])
    if (is.null(given)) {
      coarse <- tsbr_law_fitter(bins, log_hr, se, thetas[k], 2)(tsbr_starting_laws())
      step <- fit(rbind(coarse$laws[1, ], tsbr_leaders(coarse, best, sides, 10), leaders))
      for (reach in c(1.5, 1.2, 1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2)) {
        near <- tsbr_neighbours(tsbr_leaders(step, best, sides), reach, nrow(step$laws))
        step <- Map(rbind, step, fit(near))
      }
      leaders <- tsbr_leaders(step, best, sides)
    } else {
      laws <- do.call(cbind, lapply(given[c("cuts", "drops")], matrix, ncol = 5, byrow = TRUE))
      step <- fit(laws[given$step == k, , drop = FALSE])
    }
    best <- tsbr_best_by_sign(step, best)
    steps[[k]] <- c(step, list(best = best))
  }
  steps
}

# The smallest deviance so far with a negative log hazard ratio, and with a positive one. The first
# law, which has no factor, counts for both.
tsbr_best_by_sign <- function(step, earlier) {
  with_sign <- function(side) {
    at <- pmin(pmax(side * pmax(side * step$centre, 0), step$from), step$to)
    min((step$lowest + step$curvature * (at - step$centre)^2)[side * at >= 0])
  }
  pmin(earlier, c(with_sign(-1), with_sign(1)), min(step$smallest[1, ]))
}

# The `count` laws that fit best, and as many that reach furthest on each side.
tsbr_leaders <- function(step, best, sides, count = 3) {
  own <- tsbr_row_min(step$smallest)
  best <- tsbr_best_by_sign(step, best)
  keys <- c(list(own), lapply(sides, function(side) -tsbr_reach(step, best, 0.95, side)))
  rows <- unlist(lapply(keys, function(key) order(round(key, 6), round(own, 6))[1:count]))
  step$laws[sort(unique(rows)), , drop = FALSE]
}

tsbr_row_min <- function(values) do.call(pmin, asplit(values, 2))

# For each law, the largest side * log hazard ratio whose deviance is near enough to the `best`.
tsbr_reach <- function(step, best, level, side) {
  # Each end is a one-sided bound, and is judged against its own sign.
  allowed <- best[1 + (side > 0)] + stats::qnorm(level)^2
  crossing <- step$centre + side * sqrt(pmax(allowed - step$lowest, 0) / step$curvature)
  reach <- side * pmin(pmax(crossing, step$from), step$to)
  reach[step$smallest > allowed] <- -Inf
  -as.vector(tsbr_row_min(-reach))
}

# A law is a row of five cuts and five drops. The first has no omitted covariate.
tsbr_starting_laws <- function() {
  with_cuts <- function(used, count) {
    points <- tsbr_even_points(1, count)
    first <- seq_len(used)
    widths <- (0.1 + points[, first, drop = FALSE]^1.5) %*% upper.tri(diag(used), diag = TRUE)
    last <- if (used == 1) 1.2 * seq_len(count) / count else 0.5 + 0.7 * points[, 11]^0.7
    laws <- matrix(0, count, 10)
    laws[, first] <- widths / widths[, used] * last
    laws[, 5 + first] <- 4^points[, 5 + first]
    laws
  }
  do.call(rbind, c(list(numeric(10)), Map(with_cuts, 1:5, c(50, 180, 240, 90, 40))))
}

# Nine laws near each of these. In every third, a new cut replaces the one with the smallest drop.
tsbr_neighbours <- function(laws, reach, start) {
  laws <- laws[rep(seq_len(nrow(laws)), each = 9), , drop = FALSE]
  points <- tsbr_even_points(start, nrow(laws))
  cuts <- laws[, 1:5] + 0.08 * reach * (2 * points[, 1:5] - 1)
  drops <- laws[, 6:10] * exp(0.35 * reach * (2 * points[, 6:10] - 1))
  for (row in seq(1, nrow(laws), 3)) {
    smallest <- which.min(drops[row, ])
    cuts[row, smallest] <- 1.2 * points[row, 11]^2
    drops[row, smallest] <- max(drops[row, ]) * (0.3 + 0.7 * points[row, 10])
  }
  cbind(pmin(pmax(cuts, 0.002), 1.2), drops)
}

tsbr_even_points <- function(start, count) {
  outer(start - 1 + seq_len(count), sqrt(c(2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31))) %% 1
}

# Each law's share of patients at each of these levels of log hazard below the highest.
tsbr_law_weights <- function(laws, theta, failed, levels) {
  count <- nrow(laws)
  in_order <- matrix(order(row(laws[, 1:5, drop = FALSE]), laws[, 1:5]), count, byrow = TRUE)
  last <- failed[length(failed)]
  before <- stats::approx(
    c(seq(0, 1, length.out = length(failed) + 1), 1.2),
    c(0, failed, min(1.6 * last, (3 + last) / 4)), laws[as.vector(in_order)], rule = 2
  )$y
  shares <- cbind(matrix(before, count), 1) - cbind(0, matrix(before, count))
  drops <- matrix(laws[5 * count + as.vector(in_order)], count)
  below <- cbind(0, drops %*% upper.tri(diag(5), diag = TRUE))
  spread <- sqrt(rowSums(shares * (below - rowSums(shares * below))^2))
  below <- pmin(below * theta / pmax(spread, 1e-12), max(levels))
  weights <- 0
  for (class in 1:6) {
    nearness <- 1 - abs(outer(below[, class], levels, "-")) / levels[2]
    weights <- weights + shares[, class] * nearness * (nearness > 0)
  }
  weights
}

# A function of laws at this theta. It gives each one's deviance as a parabola in the log hazard
# ratio, for each stretch between two values of it.
tsbr_law_fitter <- function(bins, log_hr, se, theta, coarseness = 1) {
  grid <- function(from, to, step, most) {
    seq(from, to, length.out = ceiling(min((to - from) / step, most) / coarseness) + 1)
  }
  failed <- -expm1(-bins$ends)
  depth <- 3 + theta * min(4 / sqrt(failed[length(failed)]), 12)
  levels <- grid(0, depth, 0.25, 96)
  unit <- abs(log_hr) + 2 * se
  span <- asinh(range(outer(log_hr + c(-4, 4) * se, c(1, 1 + 1.5 * theta))) / unit)
  betas <- unit * sinh(grid(span[1], span[2], 0.18, 20))
  stretches <- seq_len(length(betas) - 1)
  size <- length(grid(-4, depth + 2.5, 0.25, 96))
  survival <- lapply(betas, function(beta) {
    baseline <- c(-Inf, seq(-4 - abs(beta) / 2, depth + 2.5 + abs(beta) / 2, length.out = size))
    lapply(c(-beta, beta) / 2, function(u) exp(-pmin(exp(outer(-levels, baseline + u, "+")), 200)))
  })
  function(laws) {
    weights <- tsbr_law_weights(laws, theta, failed, levels)
    residuals <- lapply(survival, function(arms) {
      tsbr_bin_residuals(bins, weights %*% arms[[1]], weights %*% arms[[2]])
    })
    across <- function(value) matrix(vapply(stretches, value, numeric(nrow(laws))), nrow(laws))
    slopes <- lapply(stretches, function(k) (residuals[[k + 1]] - residuals[[k]]) / diff(betas)[k])
    curvature <- across(function(k) rowSums(slopes[[k]]^2) + 1e-12)
    offset <- -across(function(k) rowSums(slopes[[k]] * residuals[[k]])) / curvature
    lowest <- across(function(k) rowSums(residuals[[k]]^2)) - curvature * offset^2
    each <- function(values) matrix(values, nrow(laws), length(stretches), byrow = TRUE)
    centre <- each(betas[stretches]) + offset
    from <- each(c(-Inf, betas[stretches[-1]]))
    to <- each(c(betas[stretches[-1]], Inf))
    smallest <- lowest + curvature * (pmin(pmax(centre, from), to) - centre)^2
    mget(c("laws", "lowest", "curvature", "centre", "from", "to", "smallest"), inherits = TRUE)
  }
}

# `control` and `treated` hold each law's survival along the baseline. The bins end where the two
# arms, mixed, reach the pooled curve. Gives the signed root of each bin's deviance.
tsbr_bin_residuals <- function(bins, control, treated) {
  pooled <- control + bins$treated_share * (treated - control)
  count <- nrow(pooled)
  each <- function(values) rep(values, each = count)
  outlived <- vapply(exp(-bins$ends), function(end) rowSums(pooled > end), numeric(count))
  before <- seq_len(count) + count * (pmin(as.vector(outlived), ncol(pooled) - 1) - 1)
  after <- before + count
  part <- (each(bins$ends) + log(pooled[before])) / pmax(log(pooled[before] / pooled[after]), 1e-12)
  hazard <- function(survival) {
    cumulative <- (part - 1) * log(survival[before]) - part * log(survival[after])
    steps <- cumulative - c(numeric(count), cumulative)[seq_along(cumulative)]
    pmax(as.vector(matrix(steps, count) %*% matrix(bins$spans, length(bins$ends))), 1e-12)
  }
  odds <- each(bins$odds) * hazard(treated) / hazard(control)
  size <- each(bins$events)
  ones <- each(bins$treated_events)
  term <- function(seen, expected) seen * log((seen + (seen == 0)) / expected)
  deviance <- 2 * (term(ones, size * odds / (1 + odds)) + term(size - ones, size / (1 + odds)))
  matrix(sign(ones - odds * (size - ones)) * sqrt(pmax(deviance, 0)), count)
}
