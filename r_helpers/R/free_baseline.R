# The free-baseline likelihood in plain R. It is written from docs/derivations.md and shares nothing
# with the Python code, which makes it a check on it. Needs common.R and frailty_laws.R.

# The log hazard ratio and the log-likelihood with the frailty's spread held at each theta.
tsbr_free_baseline <- function(data, theta) {
  table <- tsbr_life_table(data)
  fits <- lapply(theta, function(value) tsbr_free_fit(table, tsbr_gamma_law(value)))
  list(
    log_hr = vapply(fits, function(fit) fit$coefficients[1], 0),
    se = vapply(fits, function(fit) sqrt(fit$covariance[1, 1]), 0),
    loglik = vapply(fits, function(fit) fit$loglik, 0)
  )
}

# For the subjects of one stratum: the interval in which each leaves, and the share of that
# interval's events that a censored one has outlived.
tsbr_intervals <- function(time, event, most = 120) {
  ends <- event_times <- sort(time[event])
  if (length(ends) > most) ends <- ends[ceiling(length(ends) * (seq_len(most) * (1 / most))^1.5)]
  events_by_end <- c(0, findInterval(unique(ends), event_times))
  events_seen <- findInterval(time, event_times)
  last <- length(events_by_end) - 1
  interval <- pmin(findInterval(events_seen - event, events_by_end), last)
  outlived <- (events_seen - events_by_end[interval]) / diff(events_by_end)[interval]
  list(interval = interval, outlived = ifelse(event, 0, outlived), last = last)
}

# One row for each interval and distinct value of the covariates. A row adds to the log-likelihood
#   events * log(q) - at_start * (the cumulative hazard at its start) - at_end * (that at its end).
# `start` and `end` index the baseline's parameters, and are 0 where there is none.
tsbr_life_table <- function(data) {
  frame <- tsbr_frame(data)
  time <- tsbr_positive_time(frame$time)
  event <- frame$event == 1
  stratum <- if (is.null(frame$stratum)) 0 * time else frame$stratum
  start <- end <- events <- at_start <- at_end <- 0 * time
  cumhaz <- numeric()
  for (rows in split(seq_along(time), stratum)) {
    if (!any(event[rows])) next
    cut <- tsbr_intervals(time[rows], event[rows])
    # If nobody outlives any of the last interval, survival ends at 0 and needs no parameter.
    size <- cut$last - !any(cut$outlived[cut$interval == cut$last] > 0)
    start[rows] <- (length(cumhaz) + cut$interval - 1) * (cut$interval > 1)
    end[rows] <- (length(cumhaz) + cut$interval) * (cut$interval <= size)
    events[rows] <- event[rows] & cut$interval <= size
    at_start[rows] <- 1 - cut$outlived
    at_end[rows] <- cut$outlived
    at_risk <- rev(cumsum(rev(tabulate(cut$interval, cut$last))))
    hazard <- tabulate(cut$interval[event[rows]], cut$last) / at_risk
    cumhaz <- c(cumhaz, cumsum(hazard)[seq_len(size)])
  }
  x <- as.matrix(frame[c("treated", grep("^x[0-9]+$", names(frame), value = TRUE))])
  x <- scale(x, scale = c(1, apply(x, 2, stats::sd)[-1]))
  key <- do.call(paste, c(list(start, end), as.data.frame(x)))
  kept <- !duplicated(key)
  total <- function(values) unname(rowsum(values, key, reorder = FALSE)[, 1])
  list(
    x = unname(x[kept, , drop = FALSE]), start = start[kept], end = end[kept],
    events = total(events), at_start = total(at_start), at_end = total(at_end), cumhaz = cumhaz
  )
}

# The log-likelihood, score and information. The information is in three blocks: `dense` for the
# coefficients, `diagonal` and `beside` for the baseline, and `cross` between the two.
tsbr_free_terms <- function(table, law, coefficients, baseline) {
  predictor <- drop(table$x %*% coefficients)
  at <- function(index) {
    lapply(law(c(0, baseline)[index + 1] + predictor), replace, index == 0, 0)
  }
  start <- at(table$start)
  end <- at(table$end)
  events <- table$events
  gain <- replace(end$cumhaz - start$cumhaz, events == 0, 1)
  if (!all(is.finite(gain) & gain > 0)) return(list(loglik = -Inf))
  q <- -expm1(-gain)
  g <- events * exp(-gain) / q
  h <- g / q
  score_start <- -(table$at_start + g) * start$first
  score_end <- (g - table$at_end) * end$first
  both <- -h * start$first * end$first
  own_start <- h * start$first^2 + (table$at_start + g) * start$second
  own_end <- h * end$first^2 - (g - table$at_end) * end$second

  by_parameter <- function(values, index) {
    sums <- matrix(0, length(baseline) + 1, ncol(values))
    sums[unique(index) + 1, ] <- rowsum(values, index, reorder = FALSE)
    sums[-1, , drop = FALSE]
  }
  x <- table$x
  sums <- by_parameter(cbind(score_start, own_start, both, (own_start + both) * x), table$start) +
    by_parameter(cbind(score_end, own_end, 0, (own_end + both) * x), table$end)
  list(
    loglik = sum(events * log(q) - table$at_start * start$cumhaz - table$at_end * end$cumhaz),
    score = drop(crossprod(x, score_start + score_end)),
    dense = crossprod(x, (own_start + own_end + 2 * both) * x),
    baseline_score = sums[, 1], diagonal = sums[, 2], beside = sums[, 3],
    cross = sums[, -(1:3), drop = FALSE]
  )
}

# Solve a symmetric tridiagonal system by cyclic reduction, which needs no loop over its rows.
# beside[i] links rows i and i + 1. Returns NULL unless the matrix is positive definite.
tsbr_tridiagonal <- function(diagonal, beside, right) {
  size <- length(diagonal)
  if (!isTRUE(all(diagonal > 0))) return(NULL)
  if (size <= 1) return(right / diagonal)
  if (size %% 2 == 0) {
    padded <- tsbr_tridiagonal(c(diagonal, 1), c(beside[-size], 0, 0), rbind(right, 0))
    return(padded[seq_len(size), , drop = FALSE])
  }
  even <- seq.int(2, size, by = 2)
  odd <- c(1, even + 1)
  rows <- function(index) right[index, , drop = FALSE]
  above <- beside[even - 1] / diagonal[even - 1]
  below <- beside[even] / diagonal[even + 1]
  solved <- tsbr_tridiagonal(
    diagonal[even] - above * beside[even - 1] - below * beside[even],
    -below * beside[even + 1],
    rows(even) - above * rows(even - 1) - below * rows(even + 1)
  )
  if (is.null(solved)) return(NULL)
  known <- rbind(0, beside[even] * solved) + rbind(beside[even - 1] * solved, 0)
  right[odd, ] <- (rows(odd) - known) / diagonal[odd]
  right[even, ] <- solved
  right
}

# Newton's step in the baseline and the `free` coefficients, with `ridge` added to the diagonal.
# NULL if that matrix is not positive definite.
tsbr_newton_step <- function(terms, ridge) {
  cross <- terms$cross
  right <- cbind(terms$baseline_score, cross)
  solved <- tsbr_tridiagonal(terms$diagonal + ridge, terms$beside, right)
  if (is.null(solved)) return(NULL)
  reduced <- terms$dense + diag(ridge, ncol(cross)) - crossprod(cross, solved[, -1])
  covariance <- tryCatch(chol2inv(chol(reduced)), error = function(error) NULL)
  if (is.null(covariance)) return(NULL)
  move <- drop(covariance %*% (terms$score - crossprod(cross, solved[, 1])))
  baseline <- drop(solved[, 1] - solved[, -1, drop = FALSE] %*% move)
  step <- list(coefficients = move, baseline = baseline, covariance = covariance)
  step$gain <- sum(step$coefficients * terms$score, step$baseline * terms$baseline_score)
  step
}

# Maximise the likelihood under one law.
tsbr_free_fit <- function(table, law) {
  coefficients <- 0 * table$x[1, ]
  baseline <- tsbr_invert_law(law, table$cumhaz)
  terms <- tsbr_free_terms(table, law, coefficients, baseline)
  ridge <- 0
  for (iteration in seq_len(if (is.finite(terms$loglik)) 1000 else 0)) {
    # Where a coefficient runs away the information is singular, so the step may need a ridge.
    step <- tsbr_newton_step(terms, ridge)
    if (!is.null(step) && step$gain < 1e-10 && ridge < 1e-3) {
      return(list(coefficients = coefficients, loglik = terms$loglik, covariance = step$covariance))
    }
    moved <- if (!is.null(step)) tsbr_line_search(table, law, coefficients, baseline, step, terms)
    if (is.null(moved)) {
      ridge <- max(10 * ridge, 1e-4)
    } else {
      coefficients <- moved$coefficients
      baseline <- moved$baseline
      terms <- moved$terms
      ridge <- if (ridge > 1e-4) ridge / 10 else 0
    }
  }
  stop("The free-baseline likelihood did not converge.", call. = FALSE)
}

# The longest of a step, its half, its quarter and so on that does not lower the likelihood.
tsbr_line_search <- function(table, law, coefficients, baseline, step, terms) {
  rounding <- 1e-13 * abs(terms$loglik)
  for (share in 2^-(0:8)) {
    moved <- list(
      coefficients = coefficients + share * step$coefficients,
      baseline = baseline + share * step$baseline
    )
    moved$terms <- tsbr_free_terms(table, law, moved$coefficients, moved$baseline)
    if (isTRUE(moved$terms$loglik >= terms$loglik - rounding)) return(moved)
  }
  NULL
}
