# Each arm's restricted mean survival time and its standard error, control first. Needs common.R.
tsbr_restricted_means <- function(data, horizon) {
  frame <- tsbr_merged_frame(data)
  # survival refuses a horizon before the first time, when everyone is still alive.
  if (horizon < min(frame$time)) return(list(mean = c(horizon, horizon), se = c(0, 0)))
  call <- quote(survfit(Surv(time, event) ~ treated, data = frame, timefix = FALSE))
  table <- summary(tsbr_evaluate(call, frame), rmean = horizon)$table
  # Older versions of survival put a star before both names.
  colnames(table) <- sub("*", "", colnames(table), fixed = TRUE)
  list(mean = unname(table[, "rmean"]), se = unname(table[, "se(rmean)"]))
}
